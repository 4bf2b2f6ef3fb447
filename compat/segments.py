"""The released function that read one frame by itself."""

from ..pcap_analysis.tcp.frames import Frame
from ..pcap_analysis.tcp.segments import TcpSegment, Unwrapper


def tcp_segment(frame: Frame) -> TcpSegment | None:
    return Unwrapper().segment(frame)
