"""The edge answers every ARP request itself, so nothing is ever flooded and loops do no harm."""

from socket import inet_aton

from ..compat import arp, ethernet, packet
from .rules import ARP, NEXT_HOP_PREFIX

# Frames to this address, or to any other that we did not give out, are routed by their IP address.
GATEWAY_MAC = "02:01:00:00:00:01"


def answer_arp(frame: bytes) -> bytes | None:
    """The MAC in the answer holds the address that was asked for, so a frame shows which router it is meant for."""
    asked = packet.Packet(frame).get_protocol(arp.arp) if frame[12:14] == ARP.to_bytes(2, "big") else None
    # A host that asks about its own address is checking that nobody else has it.
    if asked is None or asked.opcode != arp.ARP_REQUEST or asked.src_ip in (asked.dst_ip, "0.0.0.0"):
        return None
    mac, reply = (NEXT_HOP_PREFIX + inet_aton(asked.dst_ip)).hex(":"), packet.Packet()
    reply.add_protocol(ethernet.ethernet(asked.src_mac, mac, ARP))
    reply.add_protocol(arp.arp_ip(arp.ARP_REPLY, mac, asked.dst_ip, asked.src_mac, asked.src_ip))
    reply.serialize()
    return bytes(reply.data)
