"""Which connection speaks for each datapath ID, and whether this controller may write to it."""

from collections import deque
from collections.abc import Callable

from controller.cluster.election import POLL, Election
from controller.cluster.generation import Generation
from controller.fabric.fabric import Fabric
from controller.fabric.model import Switch
from controller.openflow.flows import readback
from controller.openflow.messages import Role
from controller.openflow.session import Session, Xid
from controller.protocol.settings import BridgeSettings

_GIVE_UP = 10  # heartbeats unanswered
_NO_LONGER_ANSWERS = 3


class Admission:
    """A connection waits, is claimed and read, and is then in charge of its switch."""

    def __init__(
        self,
        fabric: Fabric,
        election: Election,
        settings_for: Callable[[int, str], BridgeSettings],
    ) -> None:
        self.in_charge: dict[int, Session] = {}
        self._fabric = fabric
        self._election = election
        self._settings_for = settings_for
        self._claimed: dict[int, Session] = {}  # and not yet read
        self._claimed_at: dict[int, float] = {}
        self._waiting: deque[Session] = deque()  # the next to be asked comes first
        self._newcomers: set[Session] = set()  # may replace their own switch's older connection
        self._names: dict[int, str] = {}  # what each switch in the fabric calls itself
        self._poll_at = 0.0

    @property
    def holds_any(self) -> bool:
        return bool(self.in_charge or self._claimed)

    @property
    def has_strangers(self) -> bool:
        """Whether a switch has called that the fabric does not know yet."""
        sessions = (*self._waiting, *self._claimed.values())
        return any(session.dpid not in self._fabric.switches for session in sessions)

    def holds(self, session: Session) -> bool:
        return session in (self.in_charge.get(session.dpid), self._claimed.get(session.dpid))

    def connected(self, session: Session) -> None:
        self._waiting.append(session)
        self._newcomers.add(session)
        session.introduce()

    def disconnected(self, session: Session) -> None:
        self._withdraw(session)
        self._waiting.remove(session)
        self._newcomers.discard(session)
        self._election.forget(session)
        self._fabric.journal.clear_fault(("rival", id(session)))
        for spare in self._waiting:
            if spare.dpid == session.dpid:
                spare.ask_role()

    def _withdraw(self, session: Session) -> None:
        """Back to waiting."""
        if switch := session.switch:
            del self.in_charge[session.dpid]
            self._fabric.disconnect(switch)
        elif self._claimed.get(session.dpid) is session:
            del self._claimed[session.dpid]
        else:
            return
        session.release()
        self._waiting.append(session)

    def role_read(self, session: Session, number: int | None) -> None:
        if session not in self._waiting:
            return
        election = self._election
        election.read(session, None if number is None else Generation.of(number))
        if self._may_speak(session) and election.may_claim(session, holds_any=self.holds_any):
            self._claim(session)
        elif number is not None and not election.active:
            session.post(Xid.MAY_FAIL, [Role("slave", number)])  # which spares us its packet-ins

    def _claim(self, session: Session) -> None:
        if unread := self._claimed.get(session.dpid):
            self._withdraw(unread)
        if older := self.in_charge.get(session.dpid):
            name = self._fabric.switches[session.dpid].name
            self._fabric.journal.warn(
                name, f"{name}: connected twice; the newer connection is used"
            )
            self._withdraw(older)
        self._waiting.remove(session)
        self._newcomers.discard(session)
        self._claimed[session.dpid], self._claimed_at[session.dpid] = session, self._fabric.now
        session.assert_role(self._election.generation.number)
        session.read()

    def _may_speak(self, session: Session) -> bool:
        """A switch that still answers is never displaced by other hardware."""
        fabric, dpid, topic = self._fabric, session.dpid, ("rival", id(session))
        switch, holder = fabric.switches.get(dpid), self.in_charge.get(dpid)
        if dpid in self._claimed:
            # That connection may have died in the middle of its reading.
            is_stuck = fabric.now > self._claimed_at[dpid] + _NO_LONGER_ANSWERS
            if not is_stuck or session not in self._newcomers:
                return False
        if switch:
            answers = holder is not None and holder.unanswered < _NO_LONGER_ANSWERS
            same = session.own_name == self._names[dpid] and _has_ports_of(session, switch)
            clone = same and holder is not None and holder.host != session.host and answers
            if clone or (not same and (answers or self._returns_echoes(switch))):
                fabric.journal.set_fault(
                    topic,
                    f"a second switch, {session.own_name}, has the datapath ID of {switch.name}, "
                    f"and is ignored; it calls from {session.host}. Give it another ID",
                )
                return False
            if answers and session not in self._newcomers:
                return False
        fabric.journal.clear_fault(topic)
        return True

    def _returns_echoes(self, switch: Switch) -> bool:
        """Whether its neighbours still find it alive, with or without its control channel."""
        return any(
            far.usable and far.switch.reachable and far.switch is not switch
            for end in switch.ends.values()
            if end.usable and not self._fabric.links.is_silent(end)
            for far in end.others
        )

    def flows_read(self, session: Session) -> None:
        fabric, dpid = self._fabric, session.dpid
        if self._claimed.get(dpid) is not session:
            return
        self.in_charge[dpid] = self._claimed.pop(dpid)
        findings = readback.findings(session.flows)
        known = fabric.switches.get(dpid)
        if findings is None and not (known and _has_ports_of(session, known)):
            fabric.forget_stranded()  # a brand-new switch means that a lost network was rebuilt
        self._names[dpid] = session.own_name
        settings = self._settings_for(dpid, session.own_name)
        session.take_charge(fabric.connect(dpid, settings, session.interfaces, findings))

    def give_up_all(self) -> None:
        """Another controller is in charge, so all that we know will soon be out of date."""
        for session in [*self.in_charge.values(), *self._claimed.values()]:
            session.release()
            self._waiting.append(session)
            session.ask_role()
        self.in_charge.clear()
        self._claimed.clear()
        self._fabric.forget_all()

    def ask_all(self) -> None:
        for session in self._waiting:
            session.ask_role()

    @property
    def next_due(self) -> float | None:
        return self._poll_at if self._waiting else None

    def poll(self) -> None:
        """One connection at a time, so that a standby costs the same in a network of any size."""
        if self._waiting and self._fabric.now >= self._poll_at:
            self._poll_at = self._fabric.now + POLL
            self._election.poll()
            self._waiting[0].ask_role()
            self._waiting.rotate(-1)

    def tick(self) -> None:
        for session in list(self.in_charge.values()):
            if session.unanswered > _GIVE_UP:
                self._withdraw(session)  # an answer, however late, brings it back


def _has_ports_of(session: Session, switch: Switch) -> bool:
    """Whether the caller is the hardware that we know."""
    known, found = switch.bridge.interfaces, session.interfaces
    shared = known.keys() & found.keys()
    return any(known[n].address == found[n].address for n in shared) or known == found
