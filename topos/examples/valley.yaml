# Left and Right both pay Big. The small domain Shop pays both of them, and has a quick link to each.
# The way through Shop would be a valley: it would pay twice to carry other people's traffic.
domains:
  Big: {switches: [big]}
  Left: {switches: [left], hosts: {h1: left}, providers: [Big]}
  Right: {switches: [right], hosts: {h2: right}, providers: [Big]}
  Shop: {switches: [shop], hosts: {h3: shop}, providers: [Left, Right]}
defaults: {bw: 10}
links:
  - {ends: [left, big], delay: 10ms, cost: 5}
  - {ends: [right, big], delay: 10ms, cost: 5}
  - {ends: [left, shop], delay: 2ms}
  - {ends: [right, shop], delay: 2ms}
requests:
  - {name: over-the-top, from: h1, to: h2, bandwidth: 2, delay: 25ms}
  - {name: to-the-shop, from: h2, to: h3, bandwidth: 2, delay: 5ms}
  - {name: short-cut, from: h2, to: h1, delay: 10ms, protocol: udp, port: 5001, expect: refused}
