"""IP reassembly, in bounded memory. A tunnel's headers often push a full segment past the MTU."""

from dataclasses import dataclass, field

_MOST_PACKETS, _MOST_PIECES = 256, 128
_PATIENCE_S = 60  # RFC 8200, 4.5. After that an identification may be another packet's.


@dataclass
class _Packet:
    since: float
    pieces: dict[int, bytes] = field(default_factory=dict)  # by offset
    size: int | None = None
    frames: int = 0

    def joined(self) -> bytes | None:
        if self.size is None:
            return None
        data = b""
        for offset, piece in sorted(self.pieces.items()):
            if offset > len(data):
                return None
            data += piece[len(data) - offset :]
        return data[: self.size] if len(data) >= self.size else None


class Fragments:
    def __init__(self) -> None:
        self.unjoined = 0  # the frames of packets that are not whole, or never became so
        self._packets: dict[object, _Packet] = {}

    def add(
        self, key: object, time: float, offset: int, piece: bytes, size: int | None, frames: int
    ) -> tuple[bytes, int] | None:
        """The last piece tells the `size`. Gives the payload once it is whole, and how many frames it came in."""
        packet = self._packets.pop(key, None)
        if not packet or time - packet.since > _PATIENCE_S or len(packet.pieces) >= _MOST_PIECES:
            packet = _Packet(time)
        packet.pieces[offset], packet.size = piece, packet.size if size is None else size
        packet.frames += frames
        self.unjoined += frames
        if (data := packet.joined()) is not None:
            self.unjoined -= packet.frames
            return data, packet.frames
        self._packets[key] = packet
        if len(self._packets) > _MOST_PACKETS:
            del self._packets[next(iter(self._packets))]
        return None
