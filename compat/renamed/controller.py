"""The old names in controller/."""

MOVED: dict[tuple[str, str], str] = {}

RENAMED: dict[str, str] = {
    "controller.driver": "Driver.adopt(known>ted)",
    "controller.openflow.link_probes": "LinkProbes(known>ted) LinkProbes.adopt(known>ted)",
    "controller.openflow.queues": "Queues(known>ted) Queues.learn(known>ted)",
    "controller.openflow.rules": "Layout>Pipeline",
    "controller.openflow.switches": "Switches(known>ted) Switches.changing_to(known>ted)",
    "controller.peering": "Peering.restart(known>ted)",
}

ADAPTERS: dict[str, str] = {}
