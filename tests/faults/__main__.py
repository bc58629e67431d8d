"""The fault simulation at length: `python -m tests.faults --faults 100000`."""

import argparse
import gc
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tests.faults.episodes import FAULTS, Episode
from tests.faults.world import LoopError

REPORT_EVERY = 10_000  # faults, so that a run which is stopped can go on from there


def describe(totals):
    return ", ".join(f"{number} {name}" for name, number in totals.items())


def play(seed, length, interlock):
    gc.collect()
    episode = Episode(seed, interlock=interlock)
    outcome, detail = "passed", ""
    try:
        episode.run(length)
    except Exception as error:
        outcome, detail = "looped" if isinstance(error, LoopError) else "failed", repr(error)
    world = episode.world
    counts = {outcome: 1, "faults": len(episode.history), "messages applied": world.applied}
    counts["links written off"] = len(episode.links_written_off)
    counts["episodes that looped over one"] = int(world.has_looped_outside)
    return seed, outcome, detail, counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first episode")
    parser.add_argument("--length", type=int, default=FAULTS, help="of an episode, in faults")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--no-interlock", action="store_true")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + max(1, options.faults // options.length))
    totals = Counter(passed=0, looped=0, failed=0)
    gc.disable()  # once for each episode is enough
    gc.freeze()
    with Pool(options.jobs) as pool:
        each = partial(play, length=options.length, interlock=not options.no_interlock)
        for seed, outcome, detail, counts in pool.imap(each, seeds):
            totals.update(counts)
            if detail:
                print(f"seed {seed} {outcome}: {detail}", flush=True)
            if (seed - options.seed + 1) * options.length % REPORT_EVERY < options.length:
                print(f"up to seed {seed}: {describe(totals)}", flush=True)
    print(describe(totals))
    return 1 if totals["looped"] or totals["failed"] else 0


sys.exit(main())
