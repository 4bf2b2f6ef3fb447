# PCSP, by Lee and Lee: their Figures 4 to 11. A figure holds within a quarter of the paper's loss or excess.
version: 1
about: >
  Preferential attachment stands in for the INET generator, in one domain. As in the paper, the advertised values are
  drawn and the real ones derived. The yardstick is exact, and the part `flooding` compares with fb itself.
  Where the paper names no point, a claim is judged at 50% imprecision over all its bounds.
repetitions: 10
sweep:
  net: power-law,domains=1,switches=100,hosts=30
  requests: 30
networks: $net
links: {cost: 1 to 200, delay: 0.0 to 50.0, bw: 1.0 to 100.0}
imprecision: $xi
schemes:
  pcsp: pcsp,imprecision=$xi,drift=0
  pcsp-t: pcsp-t,imprecision=$xi,drift=0
  pcsp-th: pcsp-th,imprecision=$xi,drift=0
  tbp: tbp,imprecision=$xi,drift=0
  tbp-h: tbp-h,imprecision=$xi,drift=0
  sr: sr,imprecision=$xi,drift=0
  sr-h: sr-h,imprecision=$xi,drift=0
workload: {requests: $requests}
measures: [success % of optimal, cost % of optimal, non-optimal paths %, messages]
parts:
  - name: delay
    sweep: {bound: [50, 80, 100, 120, 150, 200, 400, 500], xi: [0, 0.2, 0.5]}
    workload: &delay {each: {delay: $bound, one_way: true}}
  - name: bandwidth
    sweep: {bound: [1, 2, 5, 10, 20, 50, 70, 100], xi: [0, 0.2, 0.5]}
    workload: &bandwidth {each: {bandwidth: $bound, one_way: true}}
  - name: size and delay
    sweep: {nodes: &sizes [30, 50, 100, 300, 500, 1000], bound: [100, 300], xi: 0.5}
    networks: &sized power-law,domains=1,switches=$nodes,hosts=30
    workload: *delay
  - name: size and bandwidth
    sweep: {nodes: *sizes, bound: [50, 5], xi: 0.5}
    networks: *sized
    workload: *bandwidth
  - name: flooding
    sweep: {bound: [100, 300], xi: 0.5}
    schemes: {pcsp: "pcsp,imprecision=$xi,drift=0", fb: fb}
    workload: *delay
claims:
  - what: "pcsp equals fb in success"
    paper: equal
    of: {measure: success %, scheme: pcsp, part: flooding}
    minus: {scheme: fb}
    holds: 0 to 0
  - what: "pcsp equals fb in cost"
    paper: equal
    of: {measure: cost, scheme: pcsp, part: flooding}
    minus: {scheme: fb}
    holds: 0 to 0
  - what: "pcsp sends fewer messages than fb"
    paper: far fewer
    of: {measure: messages, scheme: pcsp, part: flooding}
    over: {scheme: fb}
    holds: 0 to 0.2
    trend: below 1
  - what: "delay: pcsp finds every feasible path"
    paper: 100%
    of: {measure: success % of optimal, scheme: pcsp, part: [delay, size and delay]}
    holds: 100 to 100
  - what: "delay: pcsp's paths are optimal"
    paper: 100%
    of: {measure: cost % of optimal, scheme: pcsp, part: [delay, size and delay]}
    holds: 100 to 100
  - what: "bandwidth: pcsp finds every feasible path"
    paper: 100%
    of: {measure: success % of optimal, scheme: pcsp, part: [bandwidth, size and bandwidth]}
    holds: 100 to 100
  - what: "bandwidth: pcsp's paths are optimal"
    paper: 100%
    of: {measure: cost % of optimal, scheme: pcsp, part: [bandwidth, size and bandwidth]}
    holds: 100 to 100
  - what: "delay: success of pcsp-t"
    paper: 97 to 99%
    of: {measure: success % of optimal, scheme: pcsp-t, part: delay, xi: 0.5}
    holds: 96.25 to 99.25
    trend: 90 to 100
  - what: "delay: success of pcsp-th"
    paper: 97 to 99%
    of: {measure: success % of optimal, scheme: pcsp-th, part: delay, xi: 0.5}
    holds: 96.25 to 99.25
    trend: 90 to 100
  - what: "delay: non-optimal paths of pcsp-t"
    paper: about 3%
    of: {measure: non-optimal paths %, scheme: pcsp-t, part: delay, xi: 0.5}
    holds: 2.25 to 3.75
    trend: 0 to 10
  - what: "delay: success of sr at 50 ms"
    paper: about 75%
    of: {measure: success % of optimal, scheme: sr, part: delay, xi: 0.5, bound: 50}
    holds: 68.75 to 81.25
    trend: below 100
  - what: "delay: sr gets worse with imprecision"
    paper: worse
    of: {measure: success % of optimal, scheme: sr, part: delay, xi: 0.5}
    minus: {xi: 0}
    holds: below 0
  - what: "delay: non-optimal paths of sr"
    paper: about 10%
    of: {measure: non-optimal paths %, scheme: sr, part: delay, xi: 0.5}
    holds: 7.5 to 12.5
    trend: above 0
  - what: "delay: the paths that sr finds look cheapest"
    paper: cheaper
    of: {measure: cost of its own paths, scheme: sr, part: delay, xi: 0.5}
    minus: {scheme: pcsp}
    holds: below 0
  - what: "delay: cost of tbp"
    paper: about 115%
    of: {measure: cost % of optimal, scheme: tbp, part: delay}
    holds: 111.25 to 118.75
    trend: above 100
  - what: "delay: non-optimal paths of tbp"
    paper: about 30%
    of: {measure: non-optimal paths %, scheme: tbp, part: delay}
    holds: 22.5 to 37.5
    trend: above 0
  - what: "delay: messages of pcsp over sr's at 50 ms"
    paper: slightly more
    of: {measure: messages, scheme: pcsp, part: delay, bound: 50}
    over: {scheme: sr}
    holds: 1 to 2
    trend: above 1
  - what: "delay: the same above 300 ms"
    paper: almost the same
    of: {measure: messages, scheme: pcsp, part: delay, bound: [400, 500]}
    over: {scheme: sr}
    holds: 0.75 to 1.25
  - what: "delay: pcsp sends more than tbp at 100 to 200 ms"
    paper: more
    of: {measure: messages, scheme: pcsp, part: delay, xi: 0.5, bound: [100, 120, 150, 200]}
    over: {scheme: tbp}
    holds: above 1
  - what: "delay: pcsp-t sends fewer messages than tbp"
    paper: much fewer
    of: {measure: messages, scheme: pcsp-t, part: delay}
    over: {scheme: tbp}
    holds: 0 to 0.75
    trend: below 1
  - what: "delay: pcsp-th sends fewer messages than tbp-h"
    paper: much fewer
    of: {measure: messages, scheme: pcsp-th, part: delay}
    over: {scheme: tbp-h}
    holds: 0 to 0.75
    trend: below 1
  - what: "delay: messages of pcsp-t over pcsp's in the worst case"
    paper: about 0.5
    of: {measure: messages, scheme: pcsp-t, part: delay, xi: 0.5, bound: [100, 120, 150, 200]}
    over: {scheme: pcsp}
    holds: 0.375 to 0.625
    trend: below 1
  - what: "sizes, 100 ms: success of pcsp-th"
    paper: about 97%
    of: {measure: success % of optimal, scheme: pcsp-th, part: size and delay, bound: 100}
    holds: 96.25 to 97.75
    trend: 90 to 100
  - what: "sizes, 100 ms: cost of pcsp-th"
    paper: about 103%
    of: {measure: cost % of optimal, scheme: pcsp-th, part: size and delay, bound: 100}
    holds: 102.25 to 103.75
    trend: 100 to 110
  - what: "sizes, 100 ms: pcsp's messages grow from 30 nodes to 300"
    paper: unbounded
    of: {measure: messages, scheme: pcsp, part: size and delay, bound: 100, nodes: 300}
    over: {nodes: 30}
    holds: above 1
  - what: "sizes, delay: pcsp-th sends fewer messages than tbp-h"
    paper: fewer
    of: {measure: messages, scheme: pcsp-th, part: size and delay}
    over: {scheme: tbp-h}
    holds: below 1
  - what: "sizes, delay: pcsp-th has fewer non-optimal paths than tbp-h"
    paper: fewer
    of: {measure: non-optimal paths %, scheme: pcsp-th, part: size and delay}
    minus: {scheme: tbp-h}
    holds: below 0
  - what: "sizes, 50 Mbit/s: pcsp's messages grow from 30 nodes to 300"
    paper: unbounded
    of: {measure: messages, scheme: pcsp, part: size and bandwidth, bound: 50, nodes: 300}
    over: {nodes: 30}
    holds: above 1
  - what: "sizes, bandwidth: pcsp-th sends fewer messages than tbp-h"
    paper: fewer
    of: {measure: messages, scheme: pcsp-th, part: size and bandwidth}
    over: {scheme: tbp-h}
    holds: below 1
  - what: "sizes, bandwidth: pcsp-th has fewer non-optimal paths than tbp-h"
    paper: fewer
    of: {measure: non-optimal paths %, scheme: pcsp-th, part: size and bandwidth}
    minus: {scheme: tbp-h}
    holds: below 0
  - what: "bandwidth: success of sr at 50 and 70 Mbit/s"
    paper: frequently fails
    of: {measure: success % of optimal, scheme: sr, part: bandwidth, xi: 0.5, bound: [50, 70]}
    holds: below 90
    trend: below 100
  - what: "bandwidth: the paths that sr finds look cheaper"
    paper: cheaper
    of: {measure: cost of its own paths, scheme: sr, part: bandwidth, xi: 0.5, bound: [50, 70]}
    minus: {scheme: pcsp}
    holds: below 0
  - what: "bandwidth: cost of sr where both succeed"
    paper: dearer
    of: {measure: cost % of optimal, scheme: sr, part: bandwidth, xi: 0.5}
    holds: above 100
  - what: "bandwidth: success of tbp at 50 and 70 Mbit/s"
    paper: frequently fails
    of: {measure: success % of optimal, scheme: tbp, part: bandwidth, xi: 0.5, bound: [50, 70]}
    holds: below 90
    trend: below 100
  - what: "bandwidth: the paths that tbp finds look cheaper"
    paper: cheaper
    of: {measure: cost of its own paths, scheme: tbp, part: bandwidth, xi: 0.5, bound: [50, 70]}
    minus: {scheme: pcsp}
    holds: below 0
  - what: "bandwidth: cost of tbp where both succeed"
    paper: dearer
    of: {measure: cost % of optimal, scheme: tbp, part: bandwidth, xi: 0.5}
    holds: above 100
  - what: "bandwidth: pcsp's messages rise with imprecision"
    paper: substantially
    of: {measure: messages, scheme: pcsp, part: bandwidth, xi: 0.5}
    over: {xi: 0}
    holds: above 1.25
    trend: above 1
  - what: "bandwidth: success of pcsp-t at 50 Mbit/s"
    paper: about 85%
    of: {measure: success % of optimal, scheme: pcsp-t, part: bandwidth, xi: 0.5, bound: 50}
    holds: 81.25 to 88.75
    trend: below 100
  - what: "bandwidth: non-optimal paths of pcsp-t at 50 Mbit/s"
    paper: about 8%
    of: {measure: non-optimal paths %, scheme: pcsp-t, part: bandwidth, xi: 0.5, bound: 50}
    holds: 6 to 10
    trend: above 0
  - {what: QDMR and QMRP-k do worse, paper: worse, untestable: "the paper shows no results, and we have neither scheme"}
