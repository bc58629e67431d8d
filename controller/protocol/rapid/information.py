"""Port Receive (13.31) and Port Information (13.35)."""

from functools import lru_cache

from controller.protocol import bpdu as flag
from controller.protocol import guards
from controller.protocol.bpdu import Bpdu, Message
from controller.protocol.engine import Engine
from controller.protocol.rapid import topology_change
from controller.protocol.state import EnginePort, TreePort
from controller.protocol.vectors import Times, Vector, tree_of


def receive(engine: Engine, link: EnginePort, bpdu: Bpdu, *, own: bool) -> None:
    """RECEIVE, with rcvMsgs (13.29.13)."""
    internal = _from_same_region(engine, link, bpdu)
    if len(link.trees) > 1 and not internal:
        _note_other_region(link)
    link.rcvd_internal, link.boundary = internal, not internal
    if bpdu.kind == "tcn":
        topology_change.received_tcn(link, own=own)
        return
    guards.note_proof(link, bpdu)
    link.heard_legacy |= bpdu.legacy
    cist = _cist_message(bpdu, internal=link.rcvd_internal)
    link.upstream_agrees |= bool(cist.flags & flag.AGREEMENT)
    link.awaits_agreement = (
        bpdu.kind == "mst"
        and engine.config_id is not None
        and not (own or link.upstream_agrees or link.port.settings.no_agreement_check)
    )
    lifetime = 3 * max(cist.times.hello, 1) * engine.settings.timer_factor
    _receive_message(link.cist, cist, lifetime, own=own)
    if not link.rcvd_internal:
        return
    # An MSTI's Agreement counts only from a bridge that sees the same CIST.
    distrust = 0 if cist.vector[:3] == link.cist.vector[:3] else flag.AGREEMENT
    for message in bpdu.mstis:
        port = link.trees.get(tree_of(message.vector.regional_root))
        if port and port.tree.is_msti:
            _record_mastered(port, link.port.point_to_point and bool(message.flags & flag.MASTER))
            believed = message._replace(flags=message.flags & ~distrust) if distrust else message
            _receive_message(port, believed, lifetime, own=own)


def _record_mastered(port: TreePort, mastered: bool) -> None:
    """recordMastered (13.29.17)."""
    port.tree.reselect |= port.mastered != mastered
    port.mastered = mastered


def _from_same_region(engine: Engine, link: EnginePort, bpdu: Bpdu) -> bool:
    """fromSameRegion (13.29.8)."""
    ours, theirs = engine.config_id, bpdu.config_id
    if ours is None or theirs is None or ours[:2] != theirs[:2]:
        return False
    if engine.snoops_digest(link):
        link.new_info |= link.snooped_digest != theirs.digest
        link.snooped_digest = theirs.digest
        return True
    return ours.digest == theirs.digest


def _note_other_region(link: EnginePort) -> None:
    if link.rcvd_internal and link.port.point_to_point:
        # The neighbour has left the region, and will never refresh what it said of the MSTIs.
        for port in _mstis(link):
            port.age()
            _record_mastered(port, mastered=False)
    for port in _mstis(link):
        if port.guard == "loop-protection":
            port.release()  # BPDUs are back, and will never again speak of this MSTI


def _cist_message(bpdu: Bpdu, *, internal: bool) -> Message:
    flags, vector, times = bpdu.cist
    if flags & flag.ROLE == flag.ROLE_UNKNOWN:
        # A Configuration BPDU, or one that counts as such (802.1D-2004 9.2.9): it has no handshake.
        flags = flags & (flag.TC | flag.TC_ACK) | flag.ROLE_DESIGNATED
    if not internal:
        vector, times = _as_seen_from_outside(vector, times)
    return Message(flags, vector, times)


@lru_cache(maxsize=4096)
def _as_seen_from_outside(vector: Vector, times: Times) -> tuple[Vector, Times]:
    return vector._replace(internal_cost=0), times._replace(remaining_hops=0)


def _mstis(link: EnginePort) -> list[TreePort]:
    return [port for port in link.trees.values() if port.tree.is_msti]


def _receive_message(port: TreePort, message: Message, lifetime: int, *, own: bool) -> None:
    """rcvInfo (13.29.12), then recordAgreement (13.29.15) and setTcFlags (13.29.24)."""
    flags, vector, _ = message
    if port.too_far_for and (port.heard is None or port.heard.vector != vector):
        port.too_far_for = 0
    port.heard = message
    link = port.link
    designated = flags & flag.ROLE == flag.ROLE_DESIGNATED
    if not guards.admits(port, vector, designated=designated):
        return
    # What another region says of the CIST holds for every MSTI.
    concerned = [port] if link.rcvd_internal else list(link.trees.values())
    if designated and vector > port.vector and not vector.same_sender(port.vector):
        _record_dispute(concerned, flags, lifetime, own=own)
        if not own and port.role == "designated" and _is_spent(link, port.times):
            _note_too_far(port)  # the neighbour drops what we send, and cannot warn the user
        return
    if designated:
        if not _record_information(port, message, lifetime):
            return
    elif port.info_is == "received" and vector.same_sender(port.vector):
        # The sender is designated no longer, so what it said as such is void.
        port.age()
    elif vector < port.vector:
        return
    agreed = link.port.point_to_point and bool(flags & flag.AGREEMENT)
    for each in concerned:
        each.dispute_while = 0
        each.proposed |= designated and bool(flags & flag.PROPOSAL)
        each.agreed = agreed
        each.proposing &= not agreed
        if flags & flag.TC:
            topology_change.received_tc(each, own=own)
        each.wake()
    if flags & flag.TC_ACK and not port.tree.is_msti:
        port.tc_while = 0


def _record_dispute(ports: list[TreePort], flags: int, lifetime: int, *, own: bool) -> None:
    """INFERIOR_DESIGNATED, with recordDispute (13.29.16).

    A neighbour that learns although it should yield cannot hear us.
    """
    for port in ports:
        if port.role != "designated":
            continue
        if flags & flag.LEARNING and not (own and _may_have_crossed(port)):
            port.disputed, port.agreed, port.dispute_while = True, False, lifetime
        else:
            port.dispute_while = 0
        # The neighbour may have dismissed our last BPDU just before it lost its own root.
        port.link.owes_answer = True
        port.tree.effects.changed.add(port.number)
        port.wake()


def _may_have_crossed(port: TreePort) -> bool:
    """Whether the neighbour may have spoken just before the port's news reached it.

    A handshake soon mends a false dispute, but a shared link has none and would wait for timers.
    """
    return bool(port.news_while) and not port.link.port.point_to_point


def _is_spent(link: EnginePort, times: Times) -> bool:
    return times.remaining_hops <= 1 if link.rcvd_internal else times.message_age >= times.max_age


def _note_too_far(port: TreePort) -> None:
    # Stale information dies this way too, so only a lasting message is worth a warning.
    if port.too_far_for > 1:
        port.tree.warn_too_wide("max_hops" if port.link.rcvd_internal else "max_age")
    port.too_far_for = port.too_far_for or 1


def _record_information(port: TreePort, message: Message, life: int) -> bool:
    """SUPERIOR_DESIGNATED and REPEATED_DESIGNATED. False where the message is too old to use.

    With recordPriority (13.29.18), recordTimes (13.29.20) and updtRcvdInfoWhile (13.29.33).
    """
    _, vector, times = message
    link = port.link
    if _is_spent(link, times):
        if vector.same_sender(port.vector):
            port.age()
        _note_too_far(port)
        return False
    if vector.same_sender(port.vector) and port.info_is == "mine":
        return False  # the port's own BPDU, reflected
    port.rcvd_info_while, port.too_far_for = life, 0
    repeated = port.info_is == "received" and (vector, times) == (port.vector, port.times)
    if repeated and (port.tree.is_msti or link.info_internal == link.rcvd_internal):
        return True
    port.proposing = False
    port.agree &= port.info_is == "received" and vector <= port.vector
    if not message.flags & flag.AGREEMENT:
        port.tree.unsynced.add(port.number)
    if not port.tree.is_msti:
        link.info_internal = link.rcvd_internal
        if len(link.trees) > 1 and not link.rcvd_internal:
            for msti in _mstis(link):
                msti.agree &= port.agree
    port.info_is, port.vector, port.times = "received", vector, times
    port.tree.reselect = True
    return True


def update(port: TreePort, designated: Vector, times: Times) -> None:
    """UPDATE: the port's information is now the bridge's own."""
    port.proposing = port.proposed = False
    port.agreed &= port.info_is == "mine" and designated <= port.vector
    # Another region agrees to the CIST alone, and would not hear an MSTI's proposal.
    cist = port.link.cist
    port.agreed |= port.link.boundary and cist.role == "designated" and cist.agreed
    if not port.agreed:
        port.tree.unsynced.add(port.number)
    port.info_is, port.vector, port.times, port.rcvd_info_while = "mine", designated, times, 0
    port.news_while = 2  # at least a whole second
    port.tell()
