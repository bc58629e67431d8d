"""The constants of link monitoring. Times are in seconds."""

# The schedule of echoes
PACE = 0.05  # between echoes on a link in use, so that a silent failure shows in 0.1 s
ECHO_BUDGET = 120  # echoes a second for all such links, so that a large network stays idle
LOST_SWITCH_PACE = 0.1  # towards a switch without its controller, which may as well be dead
RETRY_PACE = 1.0  # on any other link, after an echo that has not come back
LONGEST_SWEEP = 0.2  # between looks at all links, as one may have come into use

# Patience
ECHO_LATE = 0.075  # at the least; else twice the link's round trip
LONGEST_ROUND_TRIP = 1.0  # a longer one was a stall, and says nothing of the link
BUSY_ROUND_TRIP = 0.75  # assumed of a busy link, which may be a very slow one
LOST_SWITCH_PATIENCE = 0.5  # without an echo, after which that switch counts as dead
BPDU_LATE = 0.4  # an inquiry begins
BPDU_LOST = 2.0  # look-ahead leaves the link, before its neighbour would age the BPDU out
BUSY_TRUST = 3.0  # for which a busy link is taken to work; longer than it takes to ask again

# Inquiries
ROUNDS = 5  # so that a link which loses a fifth of its frames is never found dead
ROUND_TIME = 0.04  # between readings of the counters
BURST = 3  # echoes from each end in a round
PROBE_BYTES = 1000  # that one round's probes can account for, with a BPDU or two
WINDOW = 0.2  # for which nothing must arrive before a link is dead
TUNNEL_WINDOW = 0.7  # a tunnel reports no speed, and its counters only twice a second
LONGEST_INQUIRY = 3.0  # after which the switches count as overloaded
REST = 0.5  # between two inquiries into one link
MOST_INQUIRIES = 6  # at once; more would add to the overload that made so many links late

# Damping: a link that fails FLAPS times in FLAP_WINDOW is avoided until it has lasted CALM
FLAPS, FLAP_WINDOW, CALM = 4, 10, 8
