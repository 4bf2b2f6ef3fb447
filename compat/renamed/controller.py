"""The old names in controller/."""

MOVED: dict[tuple[str, str], str] = {
    ("controller", "controller"): "compat>ryu_imports",
    ("controller.openflow", "compat"): "audit>listing connection",
    ("controller.app:", "compat.switches"): "LISTINGS",
    ("controller.openflow.arp_proxy:", "compat.rules"): "GATEWAY_MAC",
    ("controller.openflow.rules:", "compat.rules"): "Forks Rules",
    ("controller.openflow.rules:", "controller.openflow.base_rules"): "NEXT_HOP_PREFIX",
}

RENAMED: dict[str, str] = {
    "controller.driver": "Driver.adopt(known>ted)",
    "controller.openflow.link_probes": "LinkProbes(known>ted) LinkProbes.adopt(known>ted)",
    "controller.openflow.queues": "Queues(known>ted) Queues.learn(known>ted)",
    "controller.openflow.rules": "Layout>Pipeline",
    "controller.openflow.switches": "Switches(known>ted) Switches.changing_to(known>ted)",
    "controller.peering": "Peering.restart(known>ted)",
}

ADAPTERS: dict[str, str] = {
    "controller.openflow.reconciler": "first_release_rules",
    "controller.openflow.switches": "switches",
}
