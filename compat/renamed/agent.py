"""The old names in agent/, pcep/, routing/ and model/."""

MOVED: dict[tuple[str, str], str] = {
    ("agent.reserving", "agent.reserving"): "admission>negotiator held_paths>path_segments lifecycle>reservations",
    ("agent.routers", "agent.routers"): "front_desk>router_sessions wishes>constraints path_keys>lasting_path_keys",
    ("agent.schemes", "agent.schemes"): "avoiding>exclusions sharing>resource_ids",
    ("agent.schemes.exact", "agent.schemes.exact"): "bearings>cone_bounds closure>provider_cone "
    "lower_bounds>look_ahead",
    ("agent.schemes.hid_mcp", "agent.schemes.hid_mcp"): "segments>precomputed_paths",
    (
        "pcep.extensions:",
        "agent.tables.messages",
    ): "Advertisement Island Prefix Reach Uphill Row Trail>BorderList Trails>PathVectors",
    ("pcep.extensions:", "agent.schemes.messages"): "Arrival Incomplete Withdraw",
    ("pcep.extensions:", "agent.schemes.brpc.messages"): "Weights OBJECTIVE_IN_DEMAND",
    ("pcep.extensions:", "agent.schemes.hid_mcp.messages"): "Hierarchy Crankback",
    ("pcep.extensions:", "agent.schemes.domain_sequence.messages"): "RequestCost PreReserved",
    (
        "pcep.extensions:",
        "agent.schemes.exact.messages",
    ): "Explore Explored Completion Unruled LowerBounds Column Bounds Query",
    ("pcep.extensions:", "agent.schemes.pcsp.messages"): "Probe Ack",
    ("agent.reserving", "compat"): "refusals",
    ("agent.tables", "compat"): "distance_vector",
    ("agent.routers.path_requests:", "compat.agent"): "FIRST_LABEL",
    ("agent.reserving.held_paths:", "compat.agent"): "Crossing",
    ("agent.reserving.held_paths:", "compat.marks"): "CUT",
    ("agent.reserving.open_searches:", "compat.protection"): "Searches",
    ("agent.reserving.signalling:", "compat.marks"): "CONFIRMED TUNNELLED UNBOOKED UNMEASURED",
    ("agent.schemes.avoiding:", "compat.agent"): "addressed",
    ("agent.schemes.sharing:", "compat.marks"): "MARK",
    ("model.request:", "compat.marks"): "AVOIDING avoided_by avoiding_mark",
    ("routing.line_segment:", "compat.routing"): "aggregate",
    ("pcep.extensions:", "compat.distance_vector"): "Epoch",
}

RENAMED: dict[str, str] = {
    "agent.agent": "Agent.domain>_domain Agent.forwarding>query.forwarding Agent.has_part>query.has_part "
    "Agent.part>query.part Agent.requests>_reservations Agent.reservations>_signalling Agent.routers>_routers "
    "Agent.searches>_searches Agent.tables>query.tables Agent(known>ted)",
    "agent.relationships": "Relationships(known>ted)",
    "agent.reserving.domain_state": "DomainState.actions>bus._actions DomainState.books>ledger DomainState.known>ted "
    "DomainState.running>view.running DomainState.table>view.table DomainState.tables>view.tables "
    "DomainState(known>ted)",
    "agent.reserving.ledger": "Books>Ledger Claim>Allocation claim_for>allocation_for Ledger.claims>allocations "
    "Ledger.confirm(claim>allocation) Ledger.drop(claim>allocation) Ledger.take(claim>allocation)",
    "agent.reserving.negotiator": "Negotiator(reservations>signalling)",
    "agent.reserving.path_segments": "Crossings>PathSegments PathSegment.claim>allocation "
    "PathSegment.installed>has_rules PathSegment.lost_because>reason PathSegments.confirm(crossing>segment) "
    "PathSegments.install(crossing>segment) PathSegments.is_cut(crossing>segment) "
    "PathSegments.remove(crossing>segment) PathSegments.save(crossing>segment)",
    "agent.reserving.protection": "Protector>Protection Protection(reservations>signalling)",
    "agent.reserving.reservations": "Entry>Reservation Requests>Reservations Reservations.entries>by_id "
    "Reservations.entry>get Reservations(reservations>signalling)",
    "agent.reserving.retries": "Retries(requests>reservations)",
    "agent.reserving.signalling": "Reservations>Signalling Signalling.crossings>segments",
    "agent.routers.bookings": "Bookings(requests>reservations)",
    "agent.routers.constraints": "Wishes>Constraints read_wishes>read_constraints",
    "agent.routers.labels": "Labels(known>ted)",
    "agent.routers.lasting_path_keys": "PathKeys>LastingPathKeys",
    "agent.routers.router_sessions": "Routers>RouterSessions RouterSessions(requests>reservations)",
    "agent.runtime.events": "Flow.crossing>segment Flow(crossing>segment)",
    "agent.runtime.peers": "Peers.capabilities>tlvs_in_open",
    "agent.schemes.brpc.id_mcp": "IdMcp>IdMcpScheme",
    "agent.schemes.brpc.standard": "Offer>StandardOffer",
    "agent.schemes.exact.cone_bounds": "Bearings>ConeBounds take_bearings>gather_cone_bounds",
    "agent.schemes.exact.messages": "Bounds.CLOSURE>CONE Bounds.SIGNPOST>DESCENTS",
    "agent.schemes.exact.provider_cone": "Closure>ProviderCone",
    "agent.schemes.exact.ways": "ways_for(bearings>cone_bounds)",
    "agent.schemes.exclusions": "Place>Names is_interior(known>ted) links_at(known>ted)",
    "agent.schemes.hid_mcp.precomputed_paths": "Segment>PrecomputedPath Segments>PrecomputedPaths",
    "agent.schemes.line_segment.scheme": "LineSegment>LineSegmentScheme",
    "agent.schemes.pcsp": "Pcsp>PcspScheme",
    "agent.schemes.pcsp.link_state": "Estimate>LinkEstimate",
    "agent.schemes.pcsp.scheme": "Pcsp>PcspScheme",
    "agent.schemes.resource_ids": "Tokens>ResourceIds ResourceIds.links_using(tokens>resources)",
    "agent.schemes.search": "Search.adjacency>links.adjacency Search.available>links.available "
    "Search.avoided>links.avoided Search.blocked>links.blocked Search.bytes>tally.bytes Search.can_use>links.can_use "
    "Search.counters>tally.counters Search.crankbacks>tally.crankbacks Search.drop_pre_reservations>set_aside.drop "
    "Search.issue_key>keys.issue Search.largest_front>solver.largest_front Search.look_ahead>solver.look_ahead "
    "Search.messages>tally.messages Search.offered>keys.issued Search.paths>solver.paths "
    "Search.pre_reservations>set_aside.undoings Search.pre_reserve>set_aside.add Search.route_behind>keys.route_behind "
    "Search.solve_backwards>solver.solve_backwards Search.start>solver.start Search.unbooked>keys.unbooked "
    "Search.weigh>links.weigh",
    "agent.settings": "Refused>RequestRefused Settings.take_over_window_s>preemption_window_s "
    "Settings.take_overs>preemptions Settings(take_over_window_s>preemption_window_s) Settings(take_overs>preemptions)",
    "agent.tables.best_effort": "Entry>RouteKey",
    "agent.tables.messages": "PathVectors.trails>vectors PathVectors(trails>vectors)",
    "agent.tables.path_vector": "Offer>RowOffer PathVector>PathVectorTable "
    "PathVectorTable.beyond_horizon>split_horizon RowOffer.trails>vectors RowOffer(trails>vectors)",
    "agent.view": "DomainView.books>bandwidth DomainView.known>ted DomainView(known>ted)",
    "model.results": "Part.crossings>segments Part(crossings>segments)",
    "pcep.extensions": "Passage>SegmentId Audit.passages>segments Changed.crossing>segment "
    "Confirm.crossing>segment Hold.crossing>segment Lost.crossing>segment Release.crossing>segment "
    "SegmentId.crossing>segment Trace.crossing>segment Uses.tokens>resources Audit(passages>segments) "
    "Changed(crossing>segment) Confirm(crossing>segment) Hold(crossing>segment) Lost(crossing>segment) "
    "Release(crossing>segment) SegmentId(crossing>segment) Trace(crossing>segment) Uses(tokens>resources)",
    "routing.domain_graph": "DomainGraph(known>ted)",
    "routing._kernel": "Search>LabelSearch",
    "routing.kernel_fallback": "Search>LabelSearch",
}

ADAPTERS: dict[str, str] = {"agent.agent": "agent", "pcep.extensions": "records", "routing.domain_graph": "routing"}
