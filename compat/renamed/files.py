"""The old names in topos/, pcap_analysis/, report/ and cli/."""

MOVED: dict[tuple[str, str], str] = {
    ("pcap_analysis.vocabulary:", "compat.captures"): "metric_bounds",
    ("pcap_analysis.reading:", "compat.whole_captures"): "read_capture",
    ("pcap_analysis.rules.checker:", "compat.whole_captures"): "findings_by_rule",
    ("pcap_analysis.rules.scenario_rules:", "compat.whole_captures"): "offers_are_real",
    ("pcap_analysis.summary:", "compat.whole_captures"): "requests_in",
    ("pcap_analysis.tcp.streams:", "compat.whole_captures"): "reassemble",
    ("pcap_analysis.timeline:", "compat.whole_captures"): "advertisement_timeline",
    ("report.layout:", "compat.maps"): "Layout Region lay_out lay_out_graph",
    ("topos.importers:", "compat.importers"): "read_node_link",
    ("topos.importers.node_link:", "compat.importers"): "read_node_link",
    ("topos.importers.topology:", "topos.importers.places"): "COORDINATES",
    ("topos.importers.topology:", "topos.importers.units"): "LINK_METRICS SYNONYMS number",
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

ADAPTERS: dict[str, str] = {"model.metrics": "metrics", "pcap_analysis.messages": "captures"}
