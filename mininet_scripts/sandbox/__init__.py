"""What keeps a lab off the host: namespaces, a private Open vSwitch, and processes that end with us."""
