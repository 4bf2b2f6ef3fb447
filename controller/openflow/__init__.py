"""The controller's side of its switches."""
