"""What operators do to a network. The choice depends on the seed alone, never on timing.

The steps keep within the no-loop promise, which is for links that a BPDU has crossed. So a cable is
never silent while the controllers may not know of it, or of another cable to the same hub.
"""

import random
import signal
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from controller.api import client
from controller.api.errors import ApiError
from controller.config import ConfigError, save_network
from controller.config.layers import Keys, port_keys
from controller.protocol.settings import MAX_PORT
from topologies.lab.controllers import Controller
from topologies.lab.lab import Lab
from topologies.lab.ovs import PrivateDaemon, vsctl
from topologies.lab.plan import End
from topologies.lab.soak.wiring import Cable, Wiring
from topologies.lab.switches import OvsNode
from topologies.lab.system import succeeds, wait_until

NOTICE = 1.0  # seconds that a controller gets to hear of a step
_HEARTBEATS = 3.0  # and to miss a switch's answers


class Step(NamedTuple):
    text: str
    take: Callable[[], object]
    notice: float = NOTICE
    cables: tuple[Cable, ...] = ()  # which may lose frames because of it
    moved: str | None = None  # a host


class Operator:
    def __init__(self, lab: Lab, wiring: Wiring, rng: random.Random) -> None:
        self._lab, self._wiring, self._rng = lab, wiring, rng
        self._managed = [name for each in lab.plan.managed().values() for name in each]
        self._unknown: set[Cable] = set()  # perhaps, to the controllers
        self._forgetful: set[str] = set()  # of "controller" and "switches", since the last rest
        self._stalled: PrivateDaemon | None = None
        self._absent: Controller | None = None
        self._is_paused = False  # that controller; else it has ended

    @property
    def can_ask(self) -> bool:
        """A paused controller would keep whoever asks it waiting. So would a stalled bridge."""
        is_bridge_stalled = self._stalled and any(
            map(self._is_openvswitch, self._lab.plan.foreign())
        )
        return not (self._is_paused or is_bridge_stalled)

    @property
    def has_absentees(self) -> bool:
        return bool(self._stalled or self._absent)

    def choose(self) -> Step:
        damage = len(self._wiring.cut) + len(self._wiring.silent)
        weights: dict[Callable[[], Iterator[Step]], float] = {
            self._cuts: 4,
            self._silences: 3,
            self._switch_failures: 1,
            self._repairs: 3 + 3 * damage,
            self._deletions: 2,
            self._additions: 5 * len(self._wiring.deleted),
            self._moves: 2,
            self._settings: 3,
            self._vlan_changes: 1,
            self._vswitchd_troubles: 2,
            self._controller_troubles: 2,
        }
        while True:
            (kind,) = self._rng.choices(list(weights), list(weights.values()))
            if steps := list(kind()):
                return self._rng.choice(steps)

    def bring_back(self) -> list[str]:
        """Resumes or starts what was stalled or ended, and says what."""
        said = []
        if stalled := self._stalled:
            self._stalled = None
            stalled.daemon.process.send_signal(signal.SIGCONT)
            stalled.wait_answering()
            said.append("ovs-vswitchd goes on")
        if absent := self._absent:
            paused, self._absent, self._is_paused = self._is_paused, None, False
            if paused:
                absent.daemon.process.send_signal(signal.SIGCONT)
            else:
                absent.start()
                self._lab.wait_standing_by(absent)
            said.append("the controller goes on" if paused else "a controller starts")
        return said

    def rested(self) -> None:
        """The network has settled, so every whole link is known and noted in the flows."""
        self._forgetful.clear()
        wiring = self._wiring
        self._unknown = {c for c in self._unknown if not all(map(wiring.is_whole, wiring.link(c)))}

    def resume_all(self) -> None:
        """So that the lab can be read and taken apart."""
        for each in (self._stalled, self._absent):
            if each:
                each.daemon.process.send_signal(signal.SIGCONT)

    # Cables

    def _cuts(self) -> Iterator[Step]:
        for cable in self._wiring.cables:
            if cable not in self._wiring.cut:
                yield Step(f"cut {_name(cable)}", partial(self._cut, [cable]), cables=(cable,))

    def _switch_failures(self) -> Iterator[Step]:
        for name in self._lab.plan.bridges:
            cables = [each for each in self._wiring.cables if name in (each[0].node, each[1].node)]
            if not self._wiring.cut.issuperset(cables):
                yield Step(
                    f"cut every link of {name}", partial(self._cut, cables), cables=tuple(cables)
                )

    def _cut(self, cables: list[Cable]) -> None:
        self._wiring.cut.update(cables)
        self._lab.cables.cut(near for near, _ in cables)

    def _silences(self) -> Iterator[Step]:
        notice = self._lab.plan.detection_time() + NOTICE
        for cable in filter(self._is_plain, self._wiring.cables):
            if self._wiring.is_whole(cable) and self._unknown.isdisjoint(self._wiring.link(cable)):
                near, far = cable
                for text, sender in (
                    (_name(cable), None),
                    (f"{near} > {far}", near),
                    (f"{far} > {near}", far),
                ):
                    yield Step(
                        f"silence {text}", partial(self._silence, cable, sender), notice, (cable,)
                    )

    def _silence(self, cable: Cable, sender: End | None) -> None:
        self._wiring.silent.add(cable)
        self._lab.cables.silence([sender or cable[0]], one_way=sender is not None)

    def _repairs(self) -> Iterator[Step]:
        """Nothing announces the end of a silence but the next BPDU or echo."""
        wiring = self._wiring
        broken = sorted(wiring.cut | wiring.silent)
        for cables in [[each] for each in broken] + [broken] * (len(broken) > 1):
            notice = NOTICE + self._lab.plan.detection_time() * bool(wiring.silent & set(cables))
            text = f"repair {', '.join(map(_name, cables))}"
            yield Step(text, partial(self._repair, cables), notice, tuple(cables))

    def _repair(self, cables: list[Cable]) -> None:
        self._lab.cables.restore(near for near, _ in cables)
        self._wiring.cut.difference_update(cables)
        self._wiring.silent.difference_update(cables)

    def _is_plain(self, cable: Cable) -> bool:
        """No protocol tells a static aggregate that a member with carrier loses its frames."""
        bridges = self._lab.plan.bridges
        return not any(self._wiring.port(end).members for end in cable if end.node in bridges)

    # Ports and hosts

    def _deletions(self) -> Iterator[Step]:
        notice = self._lab.plan.detection_time() + NOTICE
        for cable in filter(self._is_plain, self._wiring.cables):
            for end in cable if self._wiring.silent.isdisjoint(self._wiring.link(cable)) else ():
                if self._is_openvswitch(end.node) and end not in self._wiring.deleted:
                    # The far end keeps its carrier, so only a controller of both ends can tell it.
                    told = {self._owner(each.node) for each in cable} == {
                        self._owner(end.node) or 0
                    }
                    take = partial(self._delete, cable, end)
                    yield Step(f"delete port {end}", take, NOTICE if told else notice, (cable,))

    def _delete(self, cable: Cable, end: End) -> None:
        self._wiring.deleted.add(end)
        self._unknown.add(cable)
        self._vsctl("del-port", self._lab.plan.interface(end))

    def _additions(self) -> Iterator[Step]:
        for cable in self._wiring.cables:
            for end in filter(self._wiring.deleted.__contains__, cable):
                yield Step(f"add port {end} again", partial(self._add, end), cables=(cable,))

    def _add(self, end: End) -> None:
        self._vsctl(*self._lab.node(end.node).port_rows(self._lab.plan.interface(end), end.port))
        self._wiring.deleted.remove(end)

    def _moves(self) -> Iterator[Step]:
        plan, wiring = self._lab.plan, self._wiring
        spare = max(end.port for end in plan.peers)
        for number, (host, at) in enumerate(wiring.places.items(), spare + 1):
            if at.node not in self._managed or wiring.port(at).members or number > MAX_PORT:
                continue
            keys = port_keys(wiring.network.keys(at.node), ("ports", at.port)) | {"name": None}
            for goal in (End(name, number) for name in self._managed if name != at.node):
                if self._may_set(goal.node, patch := {"ports": {number: keys}}):
                    take = partial(self._move, host, goal, patch)
                    yield Step(f"move {host} from {at} to {goal}", take, moved=host)

    def _move(self, host: str, goal: End, patch: Keys) -> None:
        self._set(goal.node, patch)
        interface = self._lab.plan.interface(self._lab.plan.hosts[host].at)
        self._vsctl(
            "del-port", interface, *self._lab.node(goal.node).port_rows(interface, goal.port)
        )
        self._wiring.places[host] = goal

    def _is_openvswitch(self, name: str) -> bool:
        return name in self._lab.plan.bridges and isinstance(self._lab.node(name), OvsNode)

    def _owner(self, name: str) -> int | None:
        return self._wiring.network.controller_of(name) if name in self._managed else None

    def _vsctl(self, *words: str) -> None:
        vsctl(*["--no-wait"] * bool(self._stalled), *words)

    # Settings

    def _settings(self) -> Iterator[Step]:
        rng = self._rng
        for name in rng.sample(self._managed, min(1, len(self._managed))):
            bridge = self._wiring.network.settings(name)
            priority, cost = 4096 * rng.randrange(16), rng.choice([None, 1, 200, 9000, 65535])
            port = rng.choice(self._lab.plan.ports[name] or [1])
            ageing = rng.choice([None, 10, 86400])
            patches: dict[str, Keys] = {
                f"priority {priority}": {"priority": priority},
                f"cost {cost or 'by speed'} on port {port}": {"ports": {port: {"cost": cost}}},
                f"mac_ageing {ageing or 'as by default'}": {"mac_ageing": ageing},
            }
            for tree in list(bridge.region.instances)[:2] if bridge.mode == "mstp" else ():
                patches[f"priority {priority} in MSTI {tree}"] = {
                    "instances": {tree: {"priority": priority}}
                }
            if bridge.mode in ("rstp", "mstp"):
                mode = "rstp" if bridge.mode == "mstp" else "mstp"
                patches[f"mode {mode}"] = {"mode": mode}
            for text, patch in patches.items():
                if self._may_set(name, patch):
                    yield Step(f"set {text} on {name}", partial(self._set, name, patch))

    def _vlan_changes(self) -> Iterator[Step]:
        wiring, plan = self._wiring, self._lab.plan
        used = sorted({host.vlan for host in plan.hosts.values()})
        for host, at in wiring.places.items():
            for vlan in used if len(used) > 1 else [used[0], used[0] % 4094 + 1]:
                patch = {"ports": {at.port: {"access": vlan}}}
                changes = at.node in self._managed and vlan != wiring.vlan(host)
                if changes and wiring.port(at).membership.access and self._may_set(at.node, patch):
                    take = partial(self._set, at.node, patch)
                    yield Step(f"put {host} in VLAN {vlan}", take, moved=host)

    def _may_set(self, name: str, patch: Keys) -> bool:
        try:
            self._wiring.network.patched(name, patch)
        except ConfigError:
            return False
        return not self._is_paused

    def _set(self, name: str, patch: Keys) -> None:
        """In the file too, for a controller that starts later."""
        lab, wiring = self._lab, self._wiring
        wiring.network = wiring.network.patched(name, patch)
        save_network(wiring.network, lab.network_file)

        def is_taken() -> bool:
            lab.follow_takeovers()
            with suppress(ApiError):  # a standby refuses until it has taken over
                path = client.bridge_path(name, "config")
                return bool(client.send("PATCH", path, patch, address=lab.controller_of(name).api))
            return False

        if lab.standbys or lab.controller_of(name) is not self._absent:
            wait_until(is_taken, lab.patience(), f"a controller to take the setting for {name}")

    # Daemons

    def _vswitchd_troubles(self) -> Iterator[Step]:
        vswitchd, cables = self._lab.vswitchd, tuple(self._wiring.cables)
        if vswitchd and not self._stalled:
            yield Step("stall ovs-vswitchd", partial(self._stall, vswitchd), _HEARTBEATS, cables)
            if self._may_forget("switches"):
                yield Step("restart ovs-vswitchd", partial(self._restart, vswitchd), cables=cables)

    def _stall(self, vswitchd: PrivateDaemon) -> None:
        self._stalled = vswitchd
        vswitchd.daemon.process.send_signal(signal.SIGSTOP)

    def _restart(self, vswitchd: PrivateDaemon) -> None:
        self._forget("switches")
        vswitchd.stop()
        vswitchd.start()
        vswitchd.wait_answering()
        # It answers before it has set its ports up. A switch answers only afterwards.
        for name in self._managed[:1]:
            ask = "ovs-ofctl", "-O", "OpenFlow13", "show", self._lab.plan.devices[name]
            wait_until(partial(succeeds, *ask), self._lab.patience(), "the switches to return")
        self._lab.cables.renew_silence()
        for hub in self._lab.plan.hubs:
            self._lab.node(hub).finish()

    def _controller_troubles(self) -> Iterator[Step]:
        several = len(self._lab.controllers) > 1
        for number in self._lab.controllers if not self._absent else ():
            for verb in ("kill", "stop", "pause") if self._may_forget("controller") else ():
                name = f"controller {number}" if several else "the controller"
                yield Step(f"{verb} {name}", partial(self._trouble, number, verb), _HEARTBEATS)

    def _trouble(self, number: int, verb: str) -> None:
        self._forget("controller")
        self._lab.follow_takeovers()
        self._absent = controller = self._lab.controllers[number]
        self._is_paused = verb == "pause"
        if self._is_paused:
            controller.daemon.process.send_signal(signal.SIGSTOP)
        else:
            controller.kill() if verb == "kill" else controller.stop()

    def _may_forget(self, who: str) -> bool:
        """Links are known to the controller and noted in the flows. One of the two is enough."""
        return not self._wiring.silent or self._forgetful <= {who}

    def _forget(self, who: str) -> None:
        self._forgetful.add(who)
        if len(self._forgetful) > 1:
            self._unknown.update(self._wiring.cables)


def _name(cable: Cable) -> str:
    return f"{cable[0]} - {cable[1]}"
