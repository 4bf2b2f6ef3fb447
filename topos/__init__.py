"""Scenarios: the file format, generators and the bundled examples."""

from .scenario import EXAMPLES, Scenario, fit_request, load_scenario, scenario_from

__all__ = ["EXAMPLES", "Scenario", "fit_request", "load_scenario", "scenario_from"]
