"""What is done to a simulated network, and when."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from topologies.simulator.recording import Timeline
from topologies.simulator.simulator import PortRef, Simulator


class Action(NamedTuple):
    """It is given the simulator, so that it can be done again in another run."""

    text: str
    do: Callable[[Simulator], object]
    time: float = 0


def cut(name: str, place: PortRef) -> Action:
    return Action(f"the link at {name} is cut", lambda simulator: simulator.cut(*place))


def silence(name: str, place: PortRef) -> Action:
    return Action(f"the link at {name} falls silent", lambda simulator: simulator.silence(*place))


def restore(name: str, place: PortRef) -> Action:
    return Action(f"the link at {name} is restored", lambda simulator: simulator.restore(*place))


def switch_off(bridge: str) -> Action:
    return Action(f"{bridge} is switched off", partial(Simulator.kill, bridge=bridge))


def switch_on(bridge: str) -> Action:
    return Action(f"{bridge} is switched on", partial(Simulator.revive, bridge=bridge))


def run(
    simulator: Simulator,
    actions: Iterable[Action],
    settle: Callable[[Simulator], object] = Simulator.converge,
    timeline: Timeline | None = None,
) -> list[Action]:
    """Does each once the network has settled, and returns them with their times."""
    done = []
    settle(simulator)
    for action in actions:
        simulator.run_until(math.floor(simulator.now) + 1.0)  # whole seconds read more easily
        done.append(action._replace(time=simulator.now))
        if timeline:
            timeline.add(action.text)
        action.do(simulator)
        settle(simulator)
    return done
