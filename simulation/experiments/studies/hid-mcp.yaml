# The HID-MCP paper's ten zones of constraints. It is written in Python; `--set k=3` changes a parameter.
version: 1
experiment: hid-mcp
repetitions: 40
