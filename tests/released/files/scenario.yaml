# Imported from links.csv.
# 3 links without a cost given 1
# 2 hosts added
# 1 example request added
version: 1
domains:
  D1:
    switches: [a, c]
    hosts: {h1: a}
  D2:
    switches: [b]
    hosts: {h2: b}
links:
- {ends: [a, b], bw: 10.0, delay: 2}
- {ends: [b, c], bw: 20.0, delay: 3}
- {ends: [c, a], bw: 5.0, delay: 9}
requests:
- {name: example, from: h1, to: h2, bandwidth: 1, delay: 4}
