# What business relationships cost: exact on valley-free paths, beside exact on all paths.
version: 1
about: >
  The networks come from the generator internet, with one switch in each domain. Its links' values have nothing to do
  with their relationships. Each request minimises delay on the idle network, and is made twice: with the relationships,
  and without. Hops and delay are compared where both found a path.
repetitions: 10
sweep:
  domains: 200
  requests: 100
networks: internet,domains=$domains,switches=1,requests=0
schemes: [exact]
reference_ignores_policy: true
workload:
  requests: $requests
measures: [refused by policy %, delay % of optimal, hops % of optimal]
parts:
  - {name: no bound, workload: {each: {minimize: delay}}}
  - {name: within a delay, sweep: {within: [10, 15, 20, 30]}, workload: {each: {minimize: delay, delay: $within}}}
  - {name: at a rate, sweep: {rate: [30, 60]}, workload: {each: {minimize: delay, bandwidth: $rate}}}
