"""One domain's controller: `INTERQOS_TOKEN=... python -m interqos.controller CONFIG`."""

from .ryu_imports import PACKAGE, app_manager, cfg, hub, wsgi  # first, because it patches the socket module

# isort: split
import logging
import os
import socket
import sys
from pathlib import Path
from typing import Any

from ..agent.schemes import load_schemes, require_real
from ..model.errors import InputError
from ..model.user_code import blaming
from . import app
from .apps import fence, loading
from .config import Config, read_config
from .driver import Driver
from .rest.api import make_api


def serve(config: Config, token: str, config_file: Path | None = None) -> None:
    for file in config.scheme_files:
        load_schemes(Path(file).read_text(encoding="utf-8-sig"), file)
    for spec in filter(None, (*config.schemes, config.router_scheme)):
        require_real(spec)
    driver = Driver(config)
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.bind((config.api_host, config.api_port))
    listener.listen(1024)
    driver.peering.start()

    manager = app_manager.AppManager.get_instance()
    manager.load_apps([f"{PACKAGE}.controller.ofp_handler", app.__name__, *loading.load(config.apps)])
    cfg.CONF(args=[], default_config_files=[])
    cfg.CONF.set_override("ofp_listen_host", config.slice.domain.address)
    cfg.CONF.set_override("ofp_tcp_listen_port", config.openflow_port)
    if "observe_links" in cfg.CONF:  # an app has imported ryu.topology
        cfg.CONF.set_override("observe_links", True)
    with blaming("an app"):
        contexts = manager.create_contexts()
        manager.instantiate_apps(**contexts, driver=driver)
    if config.apps:
        fence.hide_our_events(manager.applications[app.QosApp.__name__])
        fence.guard_our_rules(config.first_meter)

    api = make_api(driver, token, config_file)
    if routes := [each for each in contexts.values() if type(each).__name__ == "WSGIApplication"]:
        api = _with_apps_routes(api, routes[0])
    hub.spawn(wsgi.server, listener, api, log_output=False, log=logging.getLogger("api"))
    if config.audit_rate > 0:
        hub.spawn(driver.switches.keep_auditing, config.audit_rate)
    if config.measure:
        hub.spawn(driver.link_probes.run, config.probe_rate)
    driver.run()


def _with_apps_routes(ours: Any, theirs: Any) -> Any:
    """Serve the apps' routes beside ours. Theirs need no token, as under ryu-manager."""
    return lambda asked, reply: (ours if asked["PATH_INFO"].startswith("/v1/") else theirs)(asked, reply)


def main() -> int:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        if len(sys.argv) != 2 or not os.environ.get("INTERQOS_TOKEN"):
            raise InputError("give one CONFIG, and set INTERQOS_TOKEN to a secret for the REST API")
        serve(read_config(Path(sys.argv[1])), os.environ["INTERQOS_TOKEN"], Path(sys.argv[1]))
    except (InputError, OSError) as error:
        print(f"interqos controller: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


if __name__ == "__main__":
    sys.exit(main())
