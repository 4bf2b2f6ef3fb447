"""From a capture file to TCP streams."""
