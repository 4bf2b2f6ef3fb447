"""An ordinary Mininet script, with QosNet for Mininet and a domain for each switch.

sudo ./run isolate examples/two_domains.py
"""

from mininet.topo import Topo

from interqos.mininet_scripts import QosNet


class TwoDomains(Topo):
    def build(self) -> None:
        a1, a2, b1 = (
            self.addSwitch("a1", domain="A"),
            self.addSwitch("a2", domain="A"),
            self.addSwitch("b1", domain="B"),
        )
        self.addLink(self.addHost("h1"), a1)
        self.addLink(self.addHost("h2"), b1)
        self.addLink(a1, b1, bw=10, delay="30ms")
        self.addLink(a1, a2, bw=10, delay="2ms")
        self.addLink(a2, b1, bw=10, delay="5ms")


with QosNet(topo=TwoDomains()) as net:
    net.pingAll()
    flow = net.reserve("h1", "h2", bandwidth=5, delay="20ms")
    print(flow.path, net.verify(flow).verdict)
