# Table 1 of the ID-MCP paper. It needs lattices and measures of its own, so it is written in Python.
version: 1
experiment: id-mcp
repetitions: 300
