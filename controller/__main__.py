"""One domain's controller: `INTERQOS_TOKEN=... python -m interqos.controller CONFIG`."""

from .compat import PACKAGE, app_manager, cfg, hub, wsgi  # first, because it patches the socket module

# isort: split
import logging
import os
import socket
import sys
from pathlib import Path

from ..agent.schemes import load_schemes
from ..model.errors import InputError
from ..model.user_code import run_user_code
from . import app
from .config import Config, read_config
from .driver import Driver
from .rest.api import make_api
from .user_code import accept_either_name


def serve(config: Config, token: str) -> None:
    for file in config.scheme_files:
        load_schemes(Path(file).read_text(encoding="utf-8-sig"), file)
    driver = Driver(config)
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.bind((config.api_host, config.api_port))
    listener.listen(1024)
    driver.peering.start()

    manager = app_manager.AppManager.get_instance()
    accept_either_name()
    own_apps = [run_user_code(Path(file).read_text(encoding="utf-8-sig"), file)["__name__"] for file in config.apps]
    manager.load_apps([f"{PACKAGE}.controller.ofp_handler", app.__name__, *own_apps])
    cfg.CONF(args=[], default_config_files=[])
    cfg.CONF.set_override("ofp_listen_host", config.slice.domain.address)
    cfg.CONF.set_override("ofp_tcp_listen_port", config.openflow_port)
    manager.instantiate_apps(**manager.create_contexts(), driver=driver)

    hub.spawn(wsgi.server, listener, make_api(driver, token), log_output=False, log=logging.getLogger("api"))
    if config.measure:
        hub.spawn(driver.link_probes.run)
    driver.run()


def main() -> int:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        if len(sys.argv) != 2 or not os.environ.get("INTERQOS_TOKEN"):
            raise InputError("give one CONFIG, and set INTERQOS_TOKEN to a secret for the REST API")
        serve(read_config(Path(sys.argv[1])), os.environ["INTERQOS_TOKEN"])
    except (InputError, OSError) as error:
        print(f"interqos controller: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


if __name__ == "__main__":
    sys.exit(main())
