"""The old names in simulation/, some in cli/ and pcap_analysis/, and the old verbs of both worlds."""

MOVED: dict[tuple[str, str], str] = {
    ("simulation", "compat"): "faults>faulty_simulator",
    ("simulation.experiments.runner:", "compat.journals"): "run",
    ("cli.inspection:", "compat.inspection"): "Inspection",
    ("simulation.experiments", "simulation.experiments"): "all_schemes>bundled domain_sequence>bundled "
    "line_segment>bundled pcsp>bundled",
    ("simulation.experiments.study:", "simulation.experiments.bundled"): "Bundled",
    ("simulation.experiments.base:", "simulation.experiments.trials"): "beside",
    ("pcap_analysis.tcp.segments:", "compat.segments"): "tcp_segment",
    ("mininet_scripts.adoption:", "compat.surveys"): "network_of",
}

RENAMED: dict[str, str] = {
    "simulation.directory": "Directory>DomainDirectory",
    "simulation.experiments.claims": "Check>ClaimCheck",
    "simulation.simulator": "Simulator.route>reserve",
}

ADAPTERS: dict[str, str] = {
    "mininet_scripts.network.lab": "lab_verbs",
    "simulation.event_loop": "foreign_agents",
    "simulation.experiments.bundled": "bundled",
    "simulation.experiments.runner": "journals",
    "simulation.simulator": "simulator",
}
