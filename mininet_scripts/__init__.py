"""The lab: Mininet, Open vSwitch and tc links in private namespaces, and the measurements."""
