# Every scheme on the same networks and requests, with exact as the yardstick.
version: 1
about: >
  Requests want 10 to 60 Mbit/s of links with 20, 50 or 100, or else 10 Mbit/s within 15 to 50 ms. Each has the idle
  network. The probing schemes' messages include those between a domain's own switches. Advertisements are those that
  build the tables once.
repetitions: 25
sweep:
  net: two-level,domains=8,switches=8,borders=2
  requests: 20
networks: $net
schemes: all
workload: {requests: $requests}
measures: [success % of optimal, cost % of optimal, messages, advertisements, kilobytes advertised]
parts:
  - {name: bandwidth, workload: {each: {bandwidth: 10 to 60}}}
  - {name: bandwidth and delay, workload: {each: {bandwidth: 10, delay: 15 to 50}}}
