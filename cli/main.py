"""`interqos`: finds the command, and turns every expected error into one line and an exit status."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from ..mininet_scripts.sandbox.system import LabError, require_linux
from ..model.errors import InputError
from .output import BAD_INPUT, say

# Each is a module in that folder of commands/, imported only when it is used: the lab's imports are slow.
_FOLDERS = {
    "emulate": "demo verify crosscheck lab routers exec isolate mn-plugin doctor",
    "simulate": "route compare workload study experiment tables",
    "files": "check import split controller pcap",
}
_MODULES = {name: f"{folder}.{name.replace('-', '_')}" for folder, names in _FOLDERS.items() for name in names.split()}
COMMANDS = tuple(_MODULES)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if sys.platform != "linux" and cmd_name in _FOLDERS["emulate"].split():  # Mininet would not even import
            anything = {"ignore_unknown_options": True, "allow_extra_args": True}
            return click.Command(cmd_name, anything, require_linux, help="Part of the lab, which needs Linux.")
        return import_module(f".commands.{_MODULES[cmd_name]}", __package__).command if cmd_name in COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="interqos")
def interqos() -> None:
    """QoS routing across domains that keep their topologies private.

    SCENARIO is a YAML file, a bundled example (demo, three-ways-across, out-and-back, valley) or a generator
    (waxman, lattice, two-level, power-law, internet) with parameters, as in waxman,domains=3,switches=50.

    \b
    Exit status: 0 all as expected, 1 a request refused or a check failed,
    2 bad input or something missing, 3 inconclusive.

    Example: interqos route demo h1 h2 --bandwidth 5 --delay 40ms
    """


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What goes to a file is the same in every locale.
            is_terminals_own = stream.isatty() and stream.encoding != "ascii"
            stream.reconfigure(encoding=stream.encoding if is_terminals_own else "utf-8", errors="replace")
    try:
        return interqos.main(prog_name="interqos", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
    except (InputError, LabError) as error:
        say(f"interqos: {error}")
    except (click.Abort, KeyboardInterrupt):
        say("interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say(f"interqos: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    return BAD_INPUT
