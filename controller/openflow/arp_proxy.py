"""Proxy ARP: the edge answers every request itself, so nothing is ever flooded and loops do no harm."""

from socket import inet_aton

from ..ryu_imports import arp, ethernet, packet
from .base_rules import NEXT_HOP_PREFIX
from .rules import ARP


def answer_arp(frame: bytes) -> bytes | None:
    """The reply to an ARP request. Its MAC holds the address asked for, so a frame shows which router it is for."""
    asked = packet.Packet(frame).get_protocol(arp.arp) if frame[12:14] == ARP.to_bytes(2, "big") else None
    # A host that asks about its own address is checking that nobody else has it.
    if asked is None or asked.opcode != arp.ARP_REQUEST or asked.src_ip in (asked.dst_ip, "0.0.0.0"):
        return None
    mac, reply = (NEXT_HOP_PREFIX + inet_aton(asked.dst_ip)).hex(":"), packet.Packet()
    reply.add_protocol(ethernet.ethernet(asked.src_mac, mac, ARP))
    reply.add_protocol(arp.arp_ip(arp.ARP_REPLY, mac, asked.dst_ip, asked.src_mac, asked.src_ip))
    reply.serialize()
    return bytes(reply.data)
