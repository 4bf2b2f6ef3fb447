"""The edge answers every ARP request itself, so nothing is ever flooded and loops do no harm."""

from ..compat import arp, ethernet, packet
from .rules import ARP

# Hosts send everything here. The last switch writes the real destination in.
GATEWAY_MAC = "02:01:00:00:00:01"


def answer_arp(frame: bytes) -> bytes | None:
    asked = packet.Packet(frame).get_protocol(arp.arp) if frame[12:14] == ARP.to_bytes(2, "big") else None
    # A host that asks about its own address is checking that nobody else has it.
    if asked is None or asked.opcode != arp.ARP_REQUEST or asked.src_ip in (asked.dst_ip, "0.0.0.0"):
        return None
    reply = packet.Packet()
    reply.add_protocol(ethernet.ethernet(asked.src_mac, GATEWAY_MAC, ARP))
    reply.add_protocol(arp.arp_ip(arp.ARP_REPLY, GATEWAY_MAC, asked.dst_ip, asked.src_mac, asked.src_ip))
    reply.serialize()
    return bytes(reply.data)
