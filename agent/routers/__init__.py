"""Serving PCEP clients."""
