"""Building a network call by call, with your own names, addresses and metric.

sudo .venv/bin/python examples/step_by_step.py
"""

from interqos.mininet_scripts import QosNet, Refused

net = QosNet(metrics={"security": "bottleneck"})
camera = net.addHost("security_camera_entrance", ip="192.168.1.10/24")
recorder = net.addHost("recorder", ip="192.168.1.20/24")
edge, core = net.addSwitch("building_north_access_switch"), net.addSwitch("core")
net.addLink(camera, edge, bw=8, delay="1ms")
net.addLink(core, recorder)
net.addLink(edge, core, bw=20, delay="2ms", security=1)
net.addLink(edge, core, bw=20, delay="9ms", security=3, cost=5)
net.start()

print(net.iperf((camera, recorder), seconds=2))
flow = net.reserve(camera, recorder, bandwidth=6, security=3)
print(flow.metrics["delay"], "ms")
try:
    net.reserve(camera, recorder, bandwidth=6, protocol="udp", port=554)
except Refused as refusal:
    print(refusal)
net.release(flow)
net.stop()
