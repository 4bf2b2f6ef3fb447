"""Real routers in the lab."""
