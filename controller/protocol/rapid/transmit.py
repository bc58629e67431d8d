"""The BPDUs of Port Transmit (13.34)."""

from controller.protocol import bpdu as flag
from controller.protocol.bpdu import TCN, Bpdu, Message
from controller.protocol.engine import Engine
from controller.protocol.selection import designated_vector
from controller.protocol.state import EnginePort, TreePort

_MAX_LEGACY_MSTIS = 48
_ROLE_FLAGS = {
    "root": flag.ROLE_ROOT,
    "designated": flag.ROLE_DESIGNATED,
    "alternate": flag.ROLE_ALTERNATE,
    "backup": flag.ROLE_ALTERNATE,
    "master": flag.ROLE_MASTER,
}


def has_periodic_news(link: EnginePort) -> bool:
    """TRANSMIT_PERIODIC."""
    return any(
        port.role == "designated" or (port.role == "root" and port.tc_while)
        for port in link.trees.values()
    )


def speaks_legacy(link: EnginePort) -> bool:
    compliance = link.port.settings.compliance
    wanted = compliance == "legacy" or (compliance == "auto" and link.heard_legacy)
    return wanted and len(link.trees) - 1 <= _MAX_LEGACY_MSTIS


def compose(engine: Engine, link: EnginePort) -> Bpdu | None:
    """txConfig (13.29.27), txRstp (13.29.28) and txTcn (13.29.29)."""
    cist = link.cist
    if not link.send_rstp:
        if cist.role != "designated":
            return TCN if cist.role == "root" and cist.tc_while else None
        flags = flag.TC * bool(cist.tc_while) | flag.TC_ACK * link.tc_ack
        link.tc_ack = False
        return Bpdu("config", Message(flags, cist.vector, cist.tree.times))
    config_id = engine.config_id
    if config_id is None:
        return Bpdu("rst", _message(cist))
    if link.snooped_digest and engine.snoops_digest(link):
        config_id = config_id._replace(digest=link.snooped_digest)
    common, *mstis = map(_message, link.trees.values())
    return Bpdu("mst", common, config_id, tuple(mstis), speaks_legacy(link))


def _message(port: TreePort) -> Message:
    tree = port.tree
    flags = _ROLE_FLAGS[port.role]
    if port.tc_while:
        flags |= flag.TC
    if port.proposing:
        flags |= flag.PROPOSAL
    if port.learning:
        flags |= flag.LEARNING
    if port.forwarding:
        flags |= flag.FORWARDING
    if port.agree and (tree.in_region or port.role != "designated"):
        flags |= flag.AGREEMENT
    if port.master:
        flags |= flag.MASTER
    vector = port.vector if port.info_is == "mine" else designated_vector(port)
    return Message(flags, vector, tree.times)
