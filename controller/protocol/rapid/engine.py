"""Runs the rapid protocol's machines, and is itself Port Timers (13.30)."""

from controller.protocol.bpdu import Bpdu
from controller.protocol.effects import Route
from controller.protocol.engine import Engine
from controller.protocol.rapid import (
    information,
    migration,
    role_selection,
    role_transitions,
    topology_change,
    transmit,
)
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import EnginePort, Tree, TreePort


class RapidEngine(Engine):
    def configure(self, settings: BridgeSettings) -> None:
        super().configure(settings)
        self._mstis = [tree for tree in self.trees.values() if tree.is_msti]
        for tree in self.trees.values():
            tree.in_region = settings.mode == "mstp"

    def state_of(self, port: TreePort) -> str:
        return "forwarding" if port.forwarding else "learning" if port.learning else "discarding"

    def in_topology_change(self, tree: Tree) -> bool:
        return any(port.tc_while for port in tree.ports.values())

    def _restart(self, link: EnginePort) -> None:
        link.rcvd_internal = link.info_internal = link.boundary = link.heard_legacy = False
        link.upstream_agrees = link.awaits_agreement = link.owes_answer = False
        link.snooped_digest = None
        link.edge_delay_while, link.hello_when = 0, self.hello
        migration.check_rstp(link)
        for port in link.trees.values():
            port.proposing = port.proposed = port.agree = port.agreed = False
            port.mastered, port.too_far_for = False, 0

    def mcheck(self, link: EnginePort) -> None:
        migration.check_rstp(link)

    def receive(self, link: EnginePort, bpdu: Bpdu, *, own: bool) -> None:
        if link.cist.info_is == "aged" or link.cist.role == "disabled":
            self._run_machines()  # a message is judged against the port's own vector
        migration.sense(link, bpdu)
        migration.heard_bridge(link, self.hello)
        information.receive(self, link, bpdu, own=own)

    def tick(self) -> None:
        """Port Timers (13.30)."""
        for link in self.ports.values():
            if not link.enabled:
                continue
            if link.tx_count:
                link.tx_count -= 1
            link.hello_when -= 1
            link.answers = 0
            migration.tick(link)
            for port in link.trees.values():
                self._tick_port(port)

    def _tick_port(self, port: TreePort) -> None:
        port.tick()
        if port.tc_while:
            port.tc_while -= 1
        if port.news_while:
            port.news_while -= 1
        if port.tc_noted_while:
            port.tc_noted_while -= 1
        if port.too_far_for:
            port.too_far_for += 1
        if port.link.port.deaf:
            return
        if port.fd_while or port.rr_while or port.rb_while or port.dispute_while:
            if port.rr_while == 1 and port.tree.root_port:
                port.tree.root_port.wake()
            port.fd_while = max(0, port.fd_while - 1)
            port.rr_while = max(0, port.rr_while - 1)
            port.rb_while = max(0, port.rb_while - 1)
            port.dispute_while = max(0, port.dispute_while - 1)
            port.wake()

    def run(self) -> None:
        """The machines until they rest, and then the transitions of Port Transmit (13.34)."""
        self._run_machines()
        for link in self.ports.values():
            if not link.enabled:
                continue
            # News of the MSTIs alone means nothing to the region beyond a master port.
            news = link.new_info or (link.new_info_msti and not self._is_master(link))
            if news or (link.owes_answer and self._may_answer(link)):
                link.answers += not news
                self._transmit(link, "ahead" if link.port.look_ahead else "wire")
            if link.hello_when <= 0:
                if transmit.has_periodic_news(link):
                    # With a hello each second, counting them would keep the count up for ever.
                    self._transmit(link, "wire", counted=self.hello > 1)
                else:
                    link.hello_when = self.hello

    @staticmethod
    def _is_master(link: EnginePort) -> bool:
        return link.boundary and link.cist.role == "root"

    @staticmethod
    def _may_answer(link: EnginePort) -> bool:
        """Half of the transmit limit is kept for news, however much a neighbour talks."""
        limit = link.port.settings.transmit_limit
        return link.answers < limit if link.port.look_ahead else link.tx_count < limit // 2

    def _run_machines(self) -> None:
        role_selection.select(self.cist, self._mstis)
        for tree in self.trees.values():
            awake = tree.awake
            while awake:
                port = awake.popitem()[1]
                role_transitions.run(port)
                topology_change.follow_state(port)
            if tree.tc_sources:
                topology_change.propagate(tree)

    def send_copies(self) -> None:
        for link in self.ports.values():
            if link.owes_copy:
                self._transmit(link, "copy")

    def _transmit(self, link: EnginePort, route: Route, *, counted: bool = True) -> None:
        # A BPDU that takes the place of one still waiting adds nothing to the wire.
        replaces = self.cist.number in link.port.waiting
        if route != "ahead" and not replaces and link.tx_count >= link.port.settings.transmit_limit:
            return
        if route != "copy":
            link.new_info = link.new_info_msti = link.owes_answer = False
        link.owes_copy = False
        bpdu = transmit.compose(self, link)
        if bpdu is None:
            return
        if route == "ahead":
            link.owes_copy = True
        elif counted and not replaces:
            link.tx_count += 1
        if route != "copy":
            link.hello_when = self.hello
        self._send(link, bpdu, route)
