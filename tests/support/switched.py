"""A simulation whose agents' flows and routes go into tables in memory, as a controller's go into its switches."""

from itertools import count
from socket import inet_aton

from interqos.agent.runtime import events
from interqos.controller.openflow.domain_rules import DomainRules
from interqos.controller.openflow.reconciler import reconcile
from interqos.controller.openflow.rules import Pipeline
from interqos.model.network import flow_cookie, frame_rate
from support.fake_tables import IPV4, MPLS, FakeNetwork
from support.networks import request_of
from support.outsiders import Mixed

EF = 46
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}


class Switched(Mixed):
    def __init__(self, network, queues="set-queue", open_vswitch=True, **settings):
        labels = settings.get("labels")
        self.rules = {
            name: DomainRules(ted, Pipeline(queues, 1001, labels=labels)) for name, ted in network.slices.items()
        }
        self.tables, self.open_vswitch = FakeNetwork(network), open_vswitch
        self.after_each_message = lambda: None
        self.queues, self._queue_numbers = {}, count(1)
        for switch in network.switches:
            self.mend(switch)
        super().__init__(network, **settings)

    def _perform(self, name, action):
        rules, changes = self.rules[name], {}
        match action:
            case events.Install(_, flow):
                changes = rules.install(flow, self.queues.setdefault(flow, next(self._queue_numbers)))
            case events.Remove(_, flow):
                changes = rules.remove(flow)
            case events.RoutesChanged():
                changes = rules.set_routes(self.agents[name].query.forwarding())
        for switch, change in changes.items():
            self.tables.switches[switch].apply(change, self.after_each_message)
        super()._perform(name, action)

    def difference(self, switch, keep_routes=False):
        rules = self.rules[self.tables.network.domain_of(switch)]
        wanted = rules.wanted(switch, self.open_vswitch)
        return reconcile(self.tables.switches[switch].entries(), wanted, rules.pipeline.first_meter, keep_routes)

    def mend(self, switch, keep_routes=False):
        self.tables.switches[switch].apply(self.difference(switch, keep_routes), self.after_each_message)

    def snapshot(self):
        return {name: set(switch.entries()) for name, switch in self.tables.switches.items()}

    def book(self, source, destination, **fields):
        result = self.reserve(request_of(self.network, {"from": source, "to": destination, **fields}))
        assert result.found, result.outcome.reason
        return result

    def send(self, source, destination, protocol="icmp", ports=(), labels=(), **fields):
        """Without `ports`, the source's and the destination's, TCP or UDP is a fragment."""
        ends = [self.network.hosts[name].address for name in (source, destination)]
        packet = {
            "eth_type": MPLS if labels else IPV4,
            "eth_dst": (b"\2\5" + inet_aton(ends[1])).hex(":"),
            "labels": labels,
            "ip_dscp": 0,
            "ip_proto": PROTOCOLS[protocol],
            **dict(zip(("ipv4_src", "ipv4_dst"), ends)),
            **dict(zip((f"{protocol}_src", f"{protocol}_dst"), ports)),
        }
        return self.tables.walk(source, packet | fields)

    def assert_reserved(self, walk, result, reply=False):
        """The packet kept to the path, marked and in the flow's queues, and each domain metered it where it came in."""
        request, path = result.request, result.path[:: -1 if reply else 1]
        end = request.source if reply else request.destination
        assert (walk.end, walk.path) == (end, path), "path"
        assert walk.packet["eth_dst"] == self.network.hosts[end].mac, "address"
        assert walk.cookies == [flow_cookie(result.outcome.path_id)] * len(path), "cookies"
        assert walk.marks == [EF] * len(path), "marks"
        flows = sorted((f for f in self.flows if str(f.tag) == result.outcome.path_id), key=lambda f: f.segment)
        flows = flows[:: -1 if reply else 1]
        assert walk.queues == [self.queues[flow] for flow in flows for _ in flow.hops], "queues"
        kbps = -(-frame_rate(request.bounds["bandwidth"]) // 1000)
        entered = [(flow.hops[-1 if reply else 0].switch, kbps) for flow in flows]
        assert [(switch, meter.kbps) for switch, meter in walk.meters] == entered, "meters"


def assert_best_effort(walk, end):
    assert (walk.end, walk.meters, {*walk.marks}, {*walk.queues}) == (end, [], {0}, {0})
