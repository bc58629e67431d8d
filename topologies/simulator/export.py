"""Runs a replay, and records every answer that the page could ask for on the way."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from controller.api import answers
from controller.api.backend import Backend
from controller.api.drawing.choice import Choice, choices
from controller.api.standalone import Record, standalone_page
from controller.config import Network
from controller.fabric.fabric import Fabric
from controller.insight.explain import explain_port, explain_root
from controller.insight.snapshot import last_bpdus, snapshot
from topologies.simulator.playback import Playback
from topologies.simulator.script import Action
from topologies.simulator.simulator import Simulator

MOST_PORTS = 600  # each counted once for each of its trees
MOST_HOSTS = 24  # whose paths are recorded

Question = tuple[str | int | None, ...]  # a route, and its values in the order of recorded.js


def export(network: Network, failures: Sequence[Action], end: float) -> str:
    """Raises LookupError for a network that is too large."""
    simulator = Simulator(network)
    trees = (tree for bridge in simulator.fabric.bridges.values() for tree in bridge.trees.values())
    if (ports := sum(len(tree.ports) * len(tree.numbers) for tree in trees)) > MOST_PORTS:
        raise LookupError(
            f"--html holds up to {MOST_PORTS} ports, counted once for each tree, and this network "
            f"has {ports}; --web has no such limit"
        )
    playback = Playback(simulator, failures)
    backend = Backend(simulator.runtime, wires=playback, clock=playback)
    replay, record = playback.replay, Record()
    events: list[dict[str, object]] = []
    counted = 0
    is_step, second = True, 0
    while True:
        if is_step or math.floor(replay.now) != second:
            news = replay.timeline.count - counted
            events += playback.events(news) if news else ()
            counted += news
            record.add_frame(replay.now, replay.step, len(events), replay.dwell)
            for question, answer in _answers(backend, playback, has_changed=bool(news)):
                record.note(question, answer)
        # The last BPDUs that were sent must still arrive.
        if replay.next_time >= math.floor(end) + 0.5 and replay.next_time > end:
            return standalone_page(record, events)
        second, replay.dwell = math.floor(replay.now), 0
        is_step = replay.advance()


def _answers(
    backend: Backend, playback: Playback, *, has_changed: bool
) -> Iterator[tuple[Question, object]]:
    runtime = backend.runtime
    state = snapshot(runtime.fabric)
    status = answers.status(backend)
    yield ("status",), {key: status[key] for key in ("converged", "faults", "bridges")}
    yield ("position",), playback.position() | {"step": 0, "end": 0}
    for choice in (Choice(), *choices(state)):
        yield ("drawing", *choice), answers.drawing(backend, state, choice, iter)
        yield ("moment", *choice), playback.moment(choice, None, None)
    yield from _explanations(runtime.fabric)
    hosts = list(playback.replay.simulator.wiring.hosts)[:MOST_HOSTS]
    for start, end in permutations(hosts, 2) if has_changed else ():
        yield ("path", start, end), _path(backend, start, end)


def _explanations(fabric: Fabric) -> Iterator[tuple[Question, object]]:
    for name, bridge in fabric.bridges.items():
        for tree in bridge.tree_numbers:
            yield ("explain", name, None, tree), {"sentences": explain_root(fabric, name, tree)}
            for port in bridge.interfaces:
                sentences = explain_port(fabric, name, port, tree)
                yield ("explain", name, port, tree), {"sentences": sentences}
                if (own := bridge.port_of(port)) in bridge.ports:
                    yield ("bpdus", name, port, tree), last_bpdus(fabric, name, own, tree)


def _path(backend: Backend, start: str, end: str) -> object:
    try:
        return answers.path(backend.runtime, start, end, None)
    except LookupError as error:  # such as a host on a routed port
        return {"sentences": [str(error)], "ports": []}
