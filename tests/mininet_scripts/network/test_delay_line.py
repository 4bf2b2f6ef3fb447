import os
import socket

from interqos.mininet_scripts.network import delay_line


def test_lateness_is_counted_past_one_and_past_five_milliseconds(monkeypatch):
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with ours, theirs, open(os.devnull, "wb") as wire:
        server = delay_line._Server(theirs, 0)
        server._due = [(1 - late_ms / 1000, 0, wire.fileno(), b"frame") for late_ms in (6, 4, 1.1, 0.9, -1)]
        monkeypatch.setattr(delay_line, "monotonic", lambda: 1)
        server._deliver()
        ours.send(b"{}")
        server._obey()
        assert ours.recv(64) == b"[4, 1, 3]"
