"""Where a name is found if its module does not hold it: in a module that is slow to import, or in its new place.

Programs written against a release keep working: `MOVED` has every module and name that is no longer where one had it.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# (from, to): what went there, as `name` or `old>new`. That is modules from a package, and names from a `module:`.
MOVED = {
    ("routing", "model"): "errors fields metrics network request results specs user_code",
    ("agent", "agent.runtime"): "events peers tasks",
    ("agent", "agent.reserving"): "books>ledger crossings>held_paths negotiation>admission refusals "
    "requests>lifecycle reservations>signalling state>domain_state",
    ("agent", "agent.tables"): "forwarding>best_effort reachability",
    ("agent", "agent.schemes"): "search",
    ("agent.state:", "agent.view"): "Table",
    ("agent.state:", "agent.tables.advertised"): "AdvertisedTable MOST_TABLES",
    ("agent.search:", "agent.reserving.open_searches"): "Searches",
    ("agent.search:", "agent.reserving.ledger"): "claim_for",
    ("agent.routers:", "agent.routers.path_requests"): "*",
    ("agent.schemes", "agent.tables"): "distance_vector",
    ("agent.schemes", "agent.schemes.exact"): "lower_bounds",
    ("agent.schemes", "agent.schemes.brpc"): "backward id_mcp per_domain sequence vspt",
    ("agent.schemes", "agent.schemes.hid_mcp"): "segments",
    ("agent.schemes", "agent.schemes.domain_sequence"): "flooding",
    ("agent.schemes", "agent.schemes.line_segment"): "concave>scheme concave_tables>tables",
    ("agent.schemes", "agent.schemes.pcsp"): "pcsp_tables>tables link_state probing selection source_routing",
    ("agent.schemes.exact:", "agent.schemes.exact.scheme"): "*",
    ("agent.schemes.hid_mcp:", "agent.schemes.hid_mcp.scheme"): "*",
    ("agent.schemes.pcsp:", "agent.schemes.pcsp.scheme"): "*",
    ("simulation.simulator:", "simulation.event_loop"): "Remark Tap",
    ("topos.document:", "topos.files"): "MOST_BYTES",
    ("mininet_scripts", "mininet_scripts.sandbox"): "isolation openvswitch prerequisites system visitors",
    ("mininet_scripts", "mininet_scripts.network"): "adoption controllers delay_line lab machinery names",
    ("mininet_scripts", "mininet_scripts.network.classes"): "links",
    ("mininet_scripts", "mininet_scripts.network.queueing"): "shaping",
    ("mininet_scripts", "mininet_scripts.measure"): "awake data_capture noise pingall probes verdicts verification",
    ("mininet_scripts", "mininet_scripts.measure.load"): "flood iperf",
    ("mininet_scripts.sandbox:", "mininet_scripts.sandbox.guest_command"): "*",
    ("mininet_scripts.openvswitch:", "mininet_scripts.network.classes.switches"): "DomainSwitch start_switches",
    ("mininet_scripts.openvswitch:", "mininet_scripts.measure.counters"): "flow_packets",
    ("mininet_scripts.system:", "pcap_analysis.sockets"): "SO_SNDBUFFORCE SO_RCVBUFFORCE",
    ("mininet_scripts.iperf:", "mininet_scripts.measure.load.mininet_iperf"): "mininet_iperf",
    ("mininet_scripts.flood:", "mininet_scripts.network.delay_line"): "HEADER>FLOOD_HEADER",
    ("mininet_scripts.verification:", "mininet_scripts.measure.measuring"): "flood_along",
    ("cli", "mininet_scripts"): "web>live_view",
    ("cli", "cli.commands.emulate"): "demo doctor exec isolate lab laboratory mn_plugin prompt verify",
    ("cli", "cli.commands.simulate"): "compare experiment route tables workload",
    ("cli", "cli.commands.files"): "check controller import pcap split",
    ("cli.verify:", "cli.commands.emulate.verify"): "verify_scenario>verify_and_show",
    ("cli.verify:", "mininet_scripts.verify"): "RESULTS_VERSION",
    ("controller", "controller.openflow"): "arp_proxy delay_meter link_probes rules switches",
    ("controller", "controller.apps"): "user_code>loading",
    ("controller", "controller.rest"): "api openapi",
    ("pcap_analysis", "pcap_analysis.rules"): "scenario_rules scheme_rules session_rules",
    ("pcap_analysis", "pcap_analysis.tcp"): "frames segments streams",
    ("pcap_analysis.rules:", "pcap_analysis.rules.checker"): "*",
}

_MODULES: dict[str, str] = {}
_NAMES: dict[str, dict[str, tuple[str, str]]] = {}


def found_in(module: str, places: dict[str, tuple[str, str]]) -> Any:
    """A module's `__getattr__`, for the names that it takes from other modules on first use. "*" is any name."""

    def find(name: str) -> Any:
        place, there = places.get(name) or (places.get("*", ("",))[0], name)
        if place and not name.startswith("__") and hasattr(holder := import_module(f"interqos.{place}"), there):
            return getattr(holder, there)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        if name in _MODULES:
            return ModuleSpec(name, self)
        if name in _NAMES and (spec := PathFinder.find_spec(name, path)):
            loader: Any = spec.loader
            load = loader.exec_module

            def load_with_old_names(module: Any) -> None:
                load(module)
                module.__getattr__ = found_in(name, _NAMES[name])

            loader.exec_module = load_with_old_names
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])


for (_from, _to), _what in MOVED.items():
    for _old, _, _new in (each.partition(">") for each in _what.split()):
        if _from.endswith(":"):
            _holder = f"interqos.{_from[:-1]}"
            _NAMES.setdefault(_MODULES.get(_holder, _holder), {})[_old] = _to, _new or _old
        else:
            _MODULES[f"interqos.{_from}.{_old}"] = f"interqos.{_to}.{_new or _old}"
sys.meta_path.insert(0, _OldNames())
