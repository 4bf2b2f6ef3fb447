"""PCSP, and the baselines of its paper."""
