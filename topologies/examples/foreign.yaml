# A ring of two Spantree bridges, one under Open vSwitch's own RSTP and one Linux bridge.
defaults:
  timers: {hello: 2, forward_delay: 4, max_age: 6}
bridges:
  s1: {priority: 4096}
  s2: {kind: ovs-rstp}
  s3: {}
  s4: {kind: linux}
links:
  - [s1, s2]
  - [s2, s3]
  - [s3, s4]
  - [s4, s1]
hosts:
  h1: {at: s1}
  h2: {at: s2}
  h3: {at: s3}
  h4: {at: s4}
