"""What domains advertise ahead of requests. A table that only one paper needs is beside its schemes."""
