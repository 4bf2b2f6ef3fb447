"""The controller's side of its switches. What they should hold is plain data, which `encoding` turns into messages."""
