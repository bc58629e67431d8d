"""A soak from its first step to its result."""

import random
import time
from collections.abc import Callable
from typing import TypedDict

from topologies.errors import LabError
from topologies.lab.lab import Lab
from topologies.lab.soak import evidence
from topologies.lab.soak.drills import Drills
from topologies.lab.soak.frames import Frames
from topologies.lab.soak.judge import Judge, Wrong
from topologies.lab.soak.steps import Operator
from topologies.lab.soak.wiring import Wiring

_BURSTS = (1, 1, 2, 3, 4, 6)  # steps that follow each other before the network may settle
_GAPS = (0, 0.005, 0.02, 0.1, 0.3, 1.0)  # seconds after each
_ABSENCES = (0.5, 1.5, 4.5)  # seconds more for which a stalled or ended daemon stays so


class Result(TypedDict):
    passed: bool
    seed: int
    taken: int  # steps
    rests: int  # times that the network had to settle, and was judged in full
    frames: int
    on_their_way: int  # second copies of frames, as the tree changed
    steps: list[str]
    wrong: str | None  # the kind
    detail: str | None
    evidence: str | None  # a folder


def soak(lab: Lab, count: int, seed: int, say: Callable[[str], None]) -> Result:
    """`say` gets each step as it is taken."""
    rng, wiring, began = random.Random(seed), Wiring(lab.plan), time.monotonic()
    operator = Operator(lab, wiring, rng)
    lines: list[str] = []
    taken = rests = 0
    wrong: Wrong | None = None
    folder = None

    def note(number: int | str, text: str) -> None:
        lines.append(f"{number:>5} {time.monotonic() - began:8.2f} s  {text}")
        say(lines[-1])

    frames = Frames(lab)
    judge = Judge(lab, wiring, frames)
    drills = Drills(lab, wiring, frames, judge, seed)
    with frames:
        try:
            judge.await_rest()
            while taken < count:
                if drill := drills.choose():
                    taken += 1
                    note(taken, drill.text)
                    drill.take()
                for _ in range(0 if drill else min(rng.choice(_BURSTS), count - taken)):
                    step, taken = operator.choose(), taken + 1
                    note(taken, step.text)
                    judge.follow(step)
                    judge.watch(rng.choice(_GAPS), ask=operator.can_ask)
                if operator.has_absentees:
                    judge.watch(rng.choice(_ABSENCES), ask=operator.can_ask)
                    for text in operator.bring_back():
                        note("", text)
                    judge.give_notice()
                judge.await_rest()
                operator.rested()
                rests += 1
                note("", "settled")
        except Wrong as error:
            wrong = error
        except LabError as error:  # such as a daemon that has died
            wrong = Wrong("crash", str(error))
        finally:
            operator.resume_all()
        if wrong:
            # The traffic goes on meanwhile, which keeps its flows in the cache.
            folder = evidence.keep(lab, seed, [*lines, f"{wrong.kind}: {wrong}"])
    return Result(
        passed=wrong is None,
        seed=seed,
        taken=taken,
        rests=rests,
        frames=frames.sent,
        on_their_way=frames.repeated,
        steps=lines,
        wrong=wrong.kind if wrong else None,
        detail=str(wrong) if wrong else None,
        evidence=str(folder) if folder else None,
    )
