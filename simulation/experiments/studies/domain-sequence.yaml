# Finding the domain sequence, by Banaie and Yaghmaee Moghadam: their Figures 8 to 17.
version: 1
about: >
  The paper gives no network, traffic or figures that can be read, so only orderings compare, over all four loads.
  Requests want 5 Mbit/s of links with 20 to 100, and last 0.5 s on average. A controller takes 0.2 ms for a message.
  Reply success and utilisation are both the share accepted, by the paper's own definitions. Memory is the requests and
  path keys that all domains remember.
repetitions: 7
sweep:
  net: two-level,domains=7,switches=4
  requests: 100
  warm_up: 300
  bandwidth: 5
  lasting: 0.5
networks: $net
workload: {requests: $requests, warm_up: $warm_up, rate: $rate, lasting: $lasting, service: 0.2ms}
measures: [blocked %, messages a request, hops, reserved Mbit/s, stored entries]
parts:
  - name: hops
    sweep: {rate: [10, 30, 100, 300]}
    schemes: {flood: flood, pruned: "pruned,alpha=1", exact: exact}
    workload: {each: {bandwidth: $bandwidth, minimize: hops}}
  - name: hops and delay
    sweep: {rate: [10, 30, 100, 300]}
    schemes: [flood, pruned, exact]
    workload: {each: {bandwidth: $bandwidth, delay: 15 to 40, minimize: hops}}
  - name: memory
    sweep: {so_far: [1, 3, 10, 30, 100], rate: 30}
    schemes: [flood, pruned, exact]
    workload: {requests: $so_far, warm_up: 0, each: {bandwidth: $bandwidth, delay: 15 to 40, minimize: hops}}
claims:
  - what: "pruned beats flood: reply success and utilisation"
    paper: higher
    of: {measure: accepted %, scheme: pruned, part: hops}
    minus: {scheme: flood}
    holds: above 0
  - what: "pruned beats flood: blocked %"
    paper: lower
    of: {measure: blocked %, scheme: pruned, part: hops}
    minus: {scheme: flood}
    holds: below 0
  - what: "pruned beats flood: messages a request"
    paper: lower
    of: {measure: messages a request, scheme: pruned, part: hops}
    minus: {scheme: flood}
    holds: below 0
  - what: "pruned beats flood: path cost"
    paper: lower
    of: {measure: hops, scheme: pruned, part: hops}
    minus: {scheme: flood}
    holds: below 0
  - what: "with delay: reserved Mbit/s"
    paper: lower
    of: {measure: reserved Mbit/s, scheme: pruned, part: hops and delay}
    minus: {scheme: flood}
    holds: below 0
  - what: "with delay: reply success and utilisation"
    paper: higher
    of: {measure: accepted %, scheme: pruned, part: hops and delay}
    minus: {scheme: flood}
    holds: above 0
  - what: "with delay: blocked %"
    paper: lower
    of: {measure: blocked %, scheme: pruned, part: hops and delay}
    minus: {scheme: flood}
    holds: below 0
  - what: "memory, at first"
    paper: higher
    of: {measure: stored entries, scheme: pruned, part: memory, so_far: 1}
    minus: {scheme: flood}
    holds: above 0
  - what: "memory, later"
    paper: lower
    of: {measure: stored entries, scheme: pruned, part: memory, so_far: 100}
    minus: {scheme: flood}
    holds: below 0
