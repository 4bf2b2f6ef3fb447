"""HID-MCP and its precomputed segments."""
