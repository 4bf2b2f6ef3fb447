"""The old names in topos/, pcap_analysis/, report/ and cli/."""

MOVED: dict[tuple[str, str], str] = {
    ("pcap_analysis.vocabulary:", "compat.captures"): "metric_bounds",
}

RENAMED: dict[str, str] = {
    "cli.commands.emulate.prompt": "Session>PromptState",
    "pcap_analysis.messages": "Message>CapturedMessage",
    "pcap_analysis.sessions": "Session>CapturedSession",
    "pcap_analysis.tcp.segments": "Segment>TcpSegment",
    "pcap_analysis.tcp.streams": "Stream>TcpStream",
    "pcap_analysis.timeline": "Step>TimelineStep",
    "topos.importers.topology": "Node>ImportedNode",
    "topos.spreadsheets.table": "Table>TableFormat",
}

ADAPTERS: dict[str, str] = {"pcap_analysis.messages": "captures"}
