"""Quality-of-service routing across domains that keep their topologies private."""
