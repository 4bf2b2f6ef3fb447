import click

from ....mininet_scripts.sandbox.prerequisites import require_lab


@click.command("isolate", context_settings={"allow_interspersed_args": False})
@click.argument("words", metavar="COMMAND...", nargs=-1, required=True, type=click.UNPROCESSED)
def command(words: tuple[str, ...]) -> int:
    """Run mn or a script in private namespaces, with a private Open vSwitch.

    `python` and `mn` are those that interqos is installed with.

    Example: interqos isolate mn --custom $(interqos mn-plugin) --topo torus,3,3 --test pingall
    """
    require_lab()
    from ....mininet_scripts.sandbox.guest_command import run_isolated

    return run_isolated(list(words))
