"""The old names in simulation/."""

MOVED: dict[tuple[str, str], str] = {}

RENAMED: dict[str, str] = {
    "simulation.directory": "Directory>DomainDirectory",
    "simulation.experiments.claims": "Check>ClaimCheck",
}

ADAPTERS: dict[str, str] = {"simulation.event_loop": "foreign_agents"}
