# Routing with two concave metrics, by Leung, Lui, Leung and Baker: their Figure 9.
version: 1
about: >
  The paper gives no network size. A request is feasible if exact serves it. One that the source accepts is followed to
  its end, other neighbours included, so only infeasible ones cannot be served. The paper does not measure bytes.
repetitions: 10
sweep:
  net: two-level,domains=10,switches=10,hosts=2
  requests: 2500
networks: $net
metrics: {s: bottleneck, w: bottleneck}
links: {s: 5 to 10, w: 5 to 10}
schemes:
  TC: line-segment,s=s,w=w,mode=tc
  AHC: line-segment,s=s,w=w,mode=ahc
  staircase: staircase,s=s,w=w
workload:
  requests: $requests
  each: {s: 5 to 9, w: 5 to 9}
measures: [success ratio %, crankback ratio %, requests that crank back %, kilobytes advertised]
claims:
  - {what: TC accepts feasible requests, paper: over 90%, of: {measure: success ratio %, scheme: TC}, holds: above 90}
  - what: "TC: accepted but not servable"
    paper: about 7%
    of: {measure: crankback ratio %, scheme: TC}
    holds: 5.25 to 8.75
    trend: 0.1 to 14
  - {what: AHC accepts feasible requests, paper: over 90%, of: {measure: success ratio %, scheme: AHC}, holds: above 90}
  - what: "AHC: accepted but not servable"
    paper: about 7%
    of: {measure: crankback ratio %, scheme: AHC}
    holds: 5.25 to 8.75
    trend: 0.1 to 14
