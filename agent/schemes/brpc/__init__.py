"""Schemes along one sequence of domains: BRPC, ID-MCP and per-domain computation."""
