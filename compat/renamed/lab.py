"""The old names in mininet_scripts/."""

MOVED: dict[tuple[str, str], str] = {
    ("mininet_scripts.network", "mininet_scripts.network"): "machinery>runtime upkeep>reconciler",
    ("mininet_scripts.network.classes.mixing:", "compat.lab.mixing"): "before_init divert",
    ("mininet_scripts.network.queueing.shaping:", "compat.lab.shaping"): "add_queue",
    ("mininet_scripts.measure.load.iperf:", "compat.lab.iperf"): "measure_throughput",
    ("mininet_scripts.measure.probes:", "compat.lab.one_flow"): "probe",
    ("mininet_scripts.measure.verification:", "compat.lab.one_flow"): "channel_of verify",
}

RENAMED: dict[str, str] = {
    "mininet_scripts.measure.control_probe": "control_probes(machinery>runtime)",
    "mininet_scripts.measure.data_capture": "Trace>PacketTrace",
    "mininet_scripts.measure.load.flood": "Flood>LinkFlood",
    "mininet_scripts.measure.measurement": "Load>Background",
    "mininet_scripts.network.control_plane": "ControlPlane(machinery>runtime)",
    "mininet_scripts.network.controllers": "DomainController.known>ted DomainController(known>ted) "
    "DomainController(machinery>runtime) DomainController.learn(known>ted)",
    "mininet_scripts.network.lab": "Lab.machinery>runtime Lab.upkeep>reconciler Lab(machinery>runtime)",
    "mininet_scripts.network.reconciler": "Upkeep>Reconciler Reconciler(machinery>runtime)",
    "mininet_scripts.network.runtime": "Machinery>Runtime",
    "mininet_scripts.qos_net": "QosNet.machinery>runtime",
    "mininet_scripts.routers.tour": "Step>TourStep",
}

ADAPTERS: dict[str, str] = {
    "mininet_scripts.measure.load.flood": "lab.flood",
    "mininet_scripts.network.classes.interfaces": "lab.interfaces",
    "mininet_scripts.network.classes.switches": "lab.switches",
    "mininet_scripts.network.delay_line": "lab.delay_line",
}
