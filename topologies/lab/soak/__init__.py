"""`spantree failtest --random`: an operator's steps at random, judged by what the hosts receive.

Start with `run.py`. It has `steps.py` take a few steps in quick succession, and then waits for
`judge.py`. The judge compares what `frames.py` has seen arrive with what `wiring.py` says must
arrive. It asks the controller only what it reports, to check that too. `drills.py` has the
few steps that need a network at rest.
"""
