import os
import sys

import click


@click.command("controller")
@click.argument("config", type=click.Path(exists=True, dir_okay=False))
def command(config: str) -> None:
    """Run one domain's controller by itself. `split` writes the CONFIG.

    The REST API's token comes from the environment.

    Example: INTERQOS_TOKEN=secret interqos controller configs/A.json
    """
    # A process of its own, because eventlet must patch the socket module before anything else has used it.
    os.execv(sys.executable, [sys.executable, "-m", "interqos.controller", config])
