"""The traffic under which reservations are measured."""
