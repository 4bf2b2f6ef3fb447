"""The old names in simulation/, some in cli/ and pcap_analysis/, and the old verbs of both worlds."""

MOVED: dict[tuple[str, str], str] = {
    ("simulation", "compat"): "faults>faulty_simulator",
    ("simulation.experiments.runner:", "compat.journals"): "run",
    ("cli.inspection:", "compat.inspection"): "Inspection",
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
    "simulation.experiments.runner": "journals",
    "simulation.simulator": "simulator",
}
