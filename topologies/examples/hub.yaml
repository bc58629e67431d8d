# A shared segment. s2 reaches the hub twice, so one of its ports is a backup for the other.
# Nothing is agreed quickly across a hub, so the timers are short.
defaults:
  mode: rstp
  timers: {hello: 1, forward_delay: 4, max_age: 6}
links:
  - ["s1:1", "s2:1"]
  - ["s2:2", "s2:3", "s3:1"]
hosts:
  h1: {at: "s1:9"}
  h2: {at: "s3:9"}
