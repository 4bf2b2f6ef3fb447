"""PCEP (RFC 5440): bytes to objects and back, and the session state machine. No I/O."""
