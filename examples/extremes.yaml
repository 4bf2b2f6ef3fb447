version: 1
networks: waxman,domains=4,switches=15,hosts=3
scheme_files: [extremes.py]
schemes: [extremes, brpc, hid-crankback, id-mcp]
workload:
  requests: 20
  each: {delay: $within}
sweep:
  within: [20, 30, 40, 60]
repetitions: 6
claims:
  - what: extremes finds more paths than brpc
    of: {measure: success %, scheme: extremes}
    minus: {scheme: brpc}
    holds: above 0
