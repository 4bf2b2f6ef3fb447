import click

from ....mininet_scripts.sandbox.prerequisites import require_programs
from ....mininet_scripts.sandbox.visitors import enter


@click.command("exec", context_settings={"allow_interspersed_args": False})
@click.option("--lab", type=int, metavar="PID", help="Which of your labs, if several are running. `lab` prints it.")
@click.argument("words", metavar="[NODE] COMMAND...", nargs=-1, required=True, type=click.UNPROCESSED)
def command(lab: int | None, words: tuple[str, ...]) -> None:
    """Run a command inside the running lab, or on one of its nodes.

    The command's environment has INTERQOS_TOKEN, and each domain's REST address as INTERQOS_API_<domain>.

    \b
    Examples: interqos exec ovs-ofctl -O OpenFlow13 dump-flows a1
              interqos exec h1 ping h2
    """
    require_programs()
    enter(list(words), lab)
