"""The old names in agent/, pcep/, routing/ and model/."""

MOVED: dict[tuple[str, str], str] = {
    ("", "compat"): "names>renamed",
    ("names:", "model.lazy_names"): "found_in",
    ("agent.reserving", "agent.reserving"): "admission>negotiator held_paths>path_segments lifecycle>reservations",
    ("agent.routers", "agent.routers"): "front_desk>router_sessions wishes>constraints",
    ("agent.schemes", "agent.schemes"): "avoiding>exclusions sharing>resource_ids",
    ("agent.schemes.exact", "agent.schemes.exact"): "bearings>cone_bounds closure>provider_cone "
    "lower_bounds>look_ahead",
    ("agent.schemes.hid_mcp", "agent.schemes.hid_mcp"): "segments>precomputed_paths",
}

RENAMED: dict[str, str] = {
    "agent.agent": "Agent.requests>_reservations Agent.reservations>_signalling Agent.routers>_routers "
    "Agent.searches>_searches Agent(known>ted)",
    "agent.relationships": "Relationships(known>ted)",
    "agent.reserving.domain_state": "DomainState.books>ledger DomainState.known>ted DomainState(known>ted)",
    "agent.reserving.ledger": "Books>Ledger Claim>Allocation claim_for>allocation_for Ledger.claims>allocations "
    "Ledger.confirm(claim>allocation) Ledger.drop(claim>allocation) Ledger.take(claim>allocation)",
    "agent.reserving.negotiator": "Negotiator(reservations>signalling) Negotiator.negotiate(tokens>resources) "
    "Negotiator.open(tokens>resources)",
    "agent.reserving.open_searches": "Searches>OpenSearches",
    "agent.reserving.path_segments": "Crossing>PathSegment Crossings>PathSegments PathSegment.claim>allocation "
    "PathSegments.confirm(crossing>segment) PathSegments.install(crossing>segment) "
    "PathSegments.is_cut(crossing>segment) PathSegments.metrics(crossing>segment) "
    "PathSegments.remove(crossing>segment) PathSegments.save(crossing>segment)",
    "agent.reserving.protection": "Protector>Protection Protection(reservations>signalling)",
    "agent.reserving.reservations": "Entry>Reservation Requests>Reservations Reservations.entries>by_id "
    "Reservations.entry>get Reservations(reservations>signalling)",
    "agent.reserving.retries": "Retries(requests>reservations)",
    "agent.reserving.signalling": "Reservations>Signalling Signalling.crossings>segments",
    "agent.routers.bookings": "Bookings(requests>reservations)",
    "agent.routers.constraints": "Wishes>Constraints read_wishes>read_constraints",
    "agent.routers.labels": "Labels(known>ted)",
    "agent.routers.router_sessions": "Routers>RouterSessions RouterSessions(requests>reservations)",
    "agent.runtime.events": "Flow.crossing>segment Flow(crossing>segment)",
    "agent.schemes.brpc.id_mcp": "IdMcp>IdMcpScheme",
    "agent.schemes.brpc.standard": "Offer>StandardOffer",
    "agent.schemes.exact.cone_bounds": "Bearings>ConeBounds take_bearings>gather_cone_bounds",
    "agent.schemes.exact.provider_cone": "Closure>ProviderCone",
    "agent.schemes.exact.ways": "ways_for(bearings>cone_bounds)",
    "agent.schemes.exclusions": "is_interior(known>ted) links_at(known>ted)",
    "agent.schemes.hid_mcp.precomputed_paths": "Segment>PrecomputedPath Segments>PrecomputedPaths",
    "agent.schemes.line_segment.scheme": "LineSegment>LineSegmentScheme",
    "agent.schemes.pcsp.link_state": "Estimate>LinkEstimate",
    "agent.schemes.pcsp.scheme": "Pcsp>PcspScheme",
    "agent.schemes.resource_ids": "Tokens>ResourceIds ResourceIds.links_using(tokens>resources)",
    "agent.settings": "Refused>RequestRefused Settings.take_over_window_s>preemption_window_s "
    "Settings.take_overs>preemptions Settings(take_over_window_s>preemption_window_s) Settings(take_overs>preemptions)",
    "agent.tables.best_effort": "Entry>RouteKey",
    "agent.tables.path_vector": "Offer>RowOffer PathVector>PathVectorTable "
    "PathVectorTable.beyond_horizon>split_horizon RowOffer.trails>vectors RowOffer(trails>vectors)",
    "agent.view": "DomainView.books>bandwidth DomainView.known>ted DomainView(known>ted)",
    "model.results": "Part.crossings>segments Part(crossings>segments)",
    "pcep.extensions": "Passage>SegmentId Trail>BorderList Trails>PathVectors Audit.passages>segments "
    "Bounds.CLOSURE>CONE Bounds.SIGNPOST>DESCENTS Changed.crossing>segment Confirm.crossing>segment "
    "Hold.crossing>segment Lost.crossing>segment PathVectors.trails>vectors Release.crossing>segment "
    "SegmentId.crossing>segment Trace.crossing>segment Uses.tokens>resources Audit(passages>segments) "
    "Changed(crossing>segment) Confirm(crossing>segment) Hold(crossing>segment) Lost(crossing>segment) "
    "PathVectors(trails>vectors) Release(crossing>segment) SegmentId(crossing>segment) Trace(crossing>segment) "
    "Uses(tokens>resources)",
    "routing.domain_graph": "DomainGraph(known>ted)",
    "routing.kernel_fallback": "Search>LabelSearch",
}

ADAPTERS: dict[str, str] = {}
