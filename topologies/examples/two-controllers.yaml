# One MST region under two controllers, which know of each other only through BPDUs.
defaults:
  region: {name: shared}
bridges:
  s3: {controller: 2}
  s4: {controller: 2}
links:
  - [s1, s2]
  - [s2, s3]
  - [s3, s4]
  - [s4, s1]
hosts:
  h1: {at: s1}
  h2: {at: s3}
