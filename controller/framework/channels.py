"""The control connections: each message from a switch to its session, and ours to the switch."""

from collections.abc import Callable
from functools import partial
from typing import Any

from controller.config import ConfigError
from controller.framework import decoding, hooks
from controller.framework.binding import handler, hub, ofp
from controller.framework.encoding import serialize
from controller.openflow.driver import Driver
from controller.openflow.flows import marks
from controller.openflow.messages import Batch
from controller.openflow.session import Session, Xid

_MAX_BACKLOG = 16 << 20
_PATIENCE = 5  # seconds, for an answer that a user waits for
_OUR_XIDS = frozenset(Xid) - {Xid.INHERIT}
_REFUSAL_LIFE = 20.0  # a switch that was refused calls again within 8 s


class Channels:
    def __init__(self, driver: Driver, heard: Callable[[], None]) -> None:
        """`heard` is called before each message is taken in."""
        self._driver = driver
        self._heard = heard
        self.sessions: dict[Any, Session] = {}  # by datapath

    def addresses(self, name: str) -> list[tuple[int, str, int]]:
        """Waits for the switch's answer, while the other threads go on."""
        answers = hub.Queue()
        self._driver.read_addresses(name, answers.put)
        try:
            return list(answers.get(timeout=_PATIENCE))
        except hub.QueueEmpty:
            raise ConfigError(f"{name} has not answered within {_PATIENCE} s") from None

    def state_changed(self, datapath: Any, state: str) -> None:
        self._heard()
        if state == handler.MAIN_DISPATCHER:
            send = _Writer(datapath, partial(self._unencodable, datapath)).send
            self.sessions[datapath] = self._driver.connected(datapath.id, send, datapath.address[0])
        elif state == handler.DEAD_DISPATCHER and (session := self.sessions.pop(datapath, None)):
            self._driver.disconnected(session)

    def _unencodable(self, datapath: Any, xid: int, cause: str) -> None:
        """It counts as rejected by the switch, so a close that it held is never confirmed."""
        self.sessions[datapath].error(xid, cause)

    def receive(self, datapath: Any, kind: int, xid: int, data: bytes) -> bytes | None:
        """Returns what is left of the message for the framework and the other apps."""
        session = self.sessions.get(datapath)
        if session is None:
            if kind == ofp.OFPT_HELLO:
                self._check_version(datapath, data)
            return data
        if kind == ofp.OFPT_PACKET_IN:
            if (report := decoding.read_report(data)) is None:
                return data
            self._heard()
            self._driver.packet_in(session, report)
        elif xid in _OUR_XIDS:
            self._heard()
            self._reply(session, kind, Xid(xid), data)
        elif kind == ofp.OFPT_FLOW_REMOVED and marks.is_ours(int.from_bytes(data[8:16], "big")):
            self._heard()
            session.flows_deleted()
        elif kind == ofp.OFPT_PORT_STATUS:
            self._heard()
            status = decoding.parse(data)
            number, interface = decoding.read_port(status.desc)
            session.port_changed(number, None if status.reason == ofp.OFPPR_DELETE else interface)
            return data
        else:
            return data
        return None

    def _reply(self, session: Session, kind: int, xid: Xid, data: bytes) -> None:
        if kind == ofp.OFPT_BARRIER_REPLY:
            session.barrier_reply(xid)
        elif kind == ofp.OFPT_ROLE_REPLY:
            self._driver.role_reply(session, xid, decoding.read_generation(data))
        elif kind == ofp.OFPT_ERROR:
            self._driver.error(session, xid, decoding.read_error(decoding.parse(data)))
        elif kind == ofp.OFPT_MULTIPART_REPLY:
            listing, flags = decoding.MULTIPART.unpack_from(data)
            more = bool(flags & ofp.OFPMPF_REPLY_MORE)
            if listing == ofp.OFPMP_FLOW:
                session.flows_listed(xid, decoding.read_flows(data), more=more)
            elif listing == ofp.OFPMP_AGGREGATE:
                session.address_table.counted(decoding.read_count(data))
            elif listing == ofp.OFPMP_PORT_DESC:
                session.ports_listed(map(decoding.read_port, decoding.parse(data).body))
            elif listing == ofp.OFPMP_PORT_STATS:
                session.counters_listed(decoding.read_counters(data), more=more)
            elif listing == ofp.OFPMP_METER_CONFIG:
                session.audit.listed(decoding.read_meters(data))
            elif listing == ofp.OFPMP_GROUP_DESC:
                session.audit.listed(decoding.read_groups(data))
            self._driver.listed(session)

    def _check_version(self, datapath: Any, hello: bytes) -> None:
        has_list = hello[0] >= ofp.OFP_VERSION and hello[8:10] == b"\x00\x01"
        offered = int.from_bytes(hello[12:16], "big") if has_list else (2 << hello[0]) - 1
        if not offered >> ofp.OFP_VERSION & 1:
            self._heard()
            self._driver.fabric.journal.set_fault(
                "version",
                f"a switch at {datapath.address[0]} offers OpenFlow 1.{hello[0] - 1} and not 1.3, "
                "so it cannot connect. Run `spantree attach BRIDGE`, or give Mininet's switches "
                "protocols=OpenFlow13",
                unsettles=True,
                seconds=_REFUSAL_LIFE,
            )


class _Writer:
    """The framework's own `send` blocks once a switch stops reading, and would stop us too."""

    def __init__(self, datapath: Any, refused: Callable[[int, str], None]) -> None:
        self._datapath = datapath
        self._refused = refused
        self._backlog = bytearray()

    def send(self, batch: Batch) -> None:
        queue = self._datapath.send_q
        if not self._backlog and (queue is None or queue.qsize() < queue.maxsize // 2):
            hooks.send_unseen(self._datapath, serialize(batch, self._refused))
        elif len(self._backlog) > _MAX_BACKLOG:
            hub.spawn(self._datapath.close)  # it will connect again, and be read afresh
        else:
            if not self._backlog:
                hub.spawn(self._write)
            self._backlog += serialize(batch, self._refused)

    def _write(self) -> None:
        while data := bytes(self._backlog):
            hooks.send_unseen(self._datapath, data)
            del self._backlog[: len(data)]
