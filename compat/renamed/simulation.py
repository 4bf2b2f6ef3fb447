"""The old names in simulation/."""

MOVED: dict[tuple[str, str], str] = {}

RENAMED: dict[str, str] = {
    "simulation.experiments.claims": "Check>ClaimCheck",
}

ADAPTERS: dict[str, str] = {}
