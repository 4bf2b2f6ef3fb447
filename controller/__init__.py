"""The Ryu app: a thin adapter that gives one domain's agent its sockets, switches and clock."""
