"""The Ryu app. It only translates OpenFlow events, and posts them to the driver."""

from typing import Any

from ..model.network import PROBE_ETHER_TYPE
from .driver import Driver
from .openflow.arp_proxy import answer_arp
from .openflow.rules import COOKIE
from .openflow.switches import is_up
from .ryu_imports import App, handler, ofp, ofp_event, parser

_LISTINGS = [getattr(ofp_event, f"EventOFP{of}StatsReply") for of in ("Desc", "Flow", "MeterConfig", "GroupDesc")]


class QosApp(App):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args: Any, driver: Driver, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._post = driver.post
        self._switches = driver.switches
        self._link_probes = driver.link_probes

    def is_ours_alone(self, event: Any) -> bool:
        """Whether only our own rule or question caused the event, so that no other app expects it."""
        if isinstance(event, ofp_event.EventOFPPacketIn):
            return bool(event.msg.cookie == COOKIE or event.msg.data[12:14] == PROBE_ETHER_TYPE.to_bytes(2, "big"))
        return type(event) in _LISTINGS and self._switches.asked_for(event.msg.datapath, event.msg.xid)

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, [handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER])
    def state_changed(self, event: Any) -> None:
        up = event.state == handler.MAIN_DISPATCHER
        self._post(lambda: (self._switches.connected if up else self._switches.disconnected)(event.datapath))

    @handler.set_ev_cls(ofp_event.EventOFPBarrierReply, handler.MAIN_DISPATCHER)
    def barrier_answered(self, event: Any) -> None:
        self._post(lambda: self._switches.barrier_answered(event.msg.datapath, event.msg.xid))

    @handler.set_ev_cls(ofp_event.EventOFPErrorMsg, handler.MAIN_DISPATCHER)
    def failed(self, event: Any) -> None:
        error = f"OpenFlow error {event.msg.type}/{event.msg.code}"
        self._post(lambda: self._switches.failed(event.msg.datapath, event.msg.xid, error))

    @handler.set_ev_cls(ofp_event.EventOFPPortStatus, handler.MAIN_DISPATCHER)
    def port_changed(self, event: Any) -> None:
        port = event.msg.desc
        up = event.msg.reason != ofp.OFPPR_DELETE and is_up(port)
        self._post(lambda: self._switches.port_changed(event.msg.datapath, port.port_no, up))

    @handler.set_ev_cls(_LISTINGS, handler.MAIN_DISPATCHER)
    def listed(self, event: Any) -> None:
        reply, more = event.msg, bool(event.msg.flags & ofp.OFPMPF_REPLY_MORE)
        if self._switches.asked_for(reply.datapath, reply.xid):
            self._post(lambda: self._switches.listed(reply.datapath, reply.body, more))

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def packet_came(self, event: Any) -> None:
        datapath = event.msg.datapath
        self._link_probes.receive(datapath, event.msg.match["in_port"], event.msg.data)
        if event.msg.cookie == COOKIE and self._switches.name_of(datapath) and (reply := answer_arp(event.msg.data)):
            back = [parser.OFPActionOutput(event.msg.match["in_port"])]
            datapath.send_msg(parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, back, reply))
