"""The classic protocol of IEEE 802.1D-1998, clause 8."""

from controller.protocol import guards, selection
from controller.protocol.bpdu import TC, TC_ACK, TCN, Bpdu, Message
from controller.protocol.effects import Effects, Notice
from controller.protocol.engine import Engine
from controller.protocol.settings import BridgeSettings
from controller.protocol.state import EnginePort, Tree, TreePort


class ClassicEngine(Engine):
    """A port is listening while `fd_while` runs and it does not learn yet.

    Its variables are those of the bridge (8.5.3, 8.5.4) and of its ports (8.5.5, 8.5.6).
    `new_info` is the standard's config_pending. The port's transmit limit, per second, stands for
    the hold timer, which at one BPDU a second would delay relays and answers by whole ticks.
    """

    def __init__(self, settings: BridgeSettings, number: int, effects: Effects) -> None:
        super().__init__(settings, number, effects)
        self._is_root = True
        self._topology_change = False
        self._topology_change_detected = False
        self.hello_when = self.hello
        self.tcn_when = 0
        self.tc_while = 0

    def state_of(self, port: TreePort) -> str:
        if port.role == "disabled":
            return "disabled"
        if port.learning:
            return "forwarding" if port.forwarding else "learning"
        return "listening" if port.fd_while else "blocking"

    def in_topology_change(self, tree: Tree) -> bool:
        return self._topology_change

    @property
    def fast_ageing(self) -> int | None:
        return self.cist.times.forward_delay if self._topology_change else None

    def _restart(self, link: EnginePort) -> None:
        """Enable port (8.8.2) and disable port (8.8.3)."""
        link.send_rstp = False
        link.new_info = link.enabled

    def send_copies(self) -> None:
        """Nothing goes ahead: every BPDU takes the wire."""

    def receive(self, link: EnginePort, bpdu: Bpdu, *, own: bool) -> None:
        """A Configuration BPDU, or a TCN (8.7.2), which is acknowledged (8.6.16)."""
        link.oper_edge = False
        if bpdu.kind == "config":
            guards.note_proof(link, bpdu)
            self._received_config(link.cist, bpdu.cist)
        elif bpdu.kind == "tcn" and link.cist.role == "designated":
            if not link.port.settings.tc_restriction:
                self.cist.note_change(link.port.number, "received", " in a TCN")
                self._detect_topology_change()
            link.tc_ack = link.new_info = True

    def _received_config(self, port: TreePort, message: Message) -> None:
        """Received Configuration BPDU (8.7.1)."""
        heard_before, port.heard = port.heard, message
        flags, vector, times = message
        if not guards.admits(port, vector, designated=True):
            return
        if not self._supersedes(port, message):
            port.link.new_info |= port.role == "designated"
            return
        repeated = heard_before is not None and heard_before[1:] == message[1:]
        self.cist.reselect |= (port.info_is, port.vector, port.times) != ("received", vector, times)
        port.info_is, port.vector, port.times = "received", vector, times
        port.rcvd_info_while = max(1, times.max_age - times.message_age)
        self._select()
        if port is not self.cist.root_port:
            return
        if port.rcvd_info_while <= times.hello and repeated:
            self.cist.warn_too_wide("max_age")
        changing = bool(flags & TC) and not port.link.port.settings.tc_restriction
        if changing and not self._topology_change:
            self.cist.note_change(
                port.number, "received", f" in the TC flag; {self._short_ageing()}"
            )
        elif self._topology_change and not changing:
            self._report(f"the TC flag is gone; {self._usual_ageing()}", port.number)
        self._topology_change = changing
        self._generate_config_bpdus()
        if flags & TC_ACK:
            if self.tcn_when:
                self._report("its TCN is acknowledged", port.number)
            self._topology_change_detected, self.tcn_when = False, 0

    @staticmethod
    def _supersedes(port: TreePort, message: Message) -> bool:
        """8.6.2.2. Worse news is not believed, even from the same sender: the old must age out."""
        new, held = message.vector, port.vector
        if port.info_is == "aged":
            held = selection.designated_vector(port)
        if new[:-1] != held[:-1]:
            return new < held
        return (
            new.bridge != port.tree.bridge_id
            or new.port < held.port
            or (new.port == held.port and port.info_is == "received")
        )

    def tick(self) -> None:
        self._tick_bridge()
        for port in self.cist.ports.values():
            port.link.tx_count = 0
            port.tick()
            if port.fd_while and not port.link.port.deaf:
                port.fd_while -= 1
                if not port.fd_while:
                    self._forward_delay_expired(port)

    def _tick_bridge(self) -> None:
        """Expiry of the topology change (8.7.7), TCN (8.7.6) and hello (8.7.3) timers."""
        if self.tc_while:
            self.tc_while -= 1
            if not self.tc_while:
                self._topology_change = self._topology_change_detected = False
                self._report(f"the root stops setting TC; {self._usual_ageing()}")
        if self.tcn_when:
            self.tcn_when -= 1
            if not self.tcn_when:
                self._transmit_tcn()
        if self._is_root:
            self.hello_when -= 1
            if self.hello_when <= 0:
                self.hello_when = self.hello
                self._generate_config_bpdus()

    def _forward_delay_expired(self, port: TreePort) -> None:
        """Forward delay timer expiry (8.7.5)."""
        if not port.learning:
            port.set_state(learning=True, forwarding=False)
            port.fd_while = self.cist.times.forward_delay
            return
        port.set_state(learning=True, forwarding=True)
        if any(other.role == "designated" for other in self.cist.ports.values()):
            self._port_changed_topology(port)

    def run(self) -> None:
        self._select()
        while self.cist.awake:
            self._select_state(self.cist.awake.popitem()[1])
        for link in self.ports.values():
            if link.new_info and link.tx_count < link.port.settings.transmit_limit:
                self._transmit_config(link)

    def _select(self) -> None:
        """Configuration update (8.6.7): root (8.6.8) and designated port (8.6.9) selection."""
        tree = self.cist
        if not tree.reselect:
            return
        tree.reselect = False
        selection.select_root(tree)
        for port in tree.ports.values():
            designated = selection.designated_vector(port)
            guards.review(port, designated)
            port.role = selection.select_role(port, designated)
            if port.role == "designated":
                port.info_is, port.vector, port.rcvd_info_while = "mine", designated, 0
            self.effects.changed.add(port.number)
            port.wake()
        was_root, self._is_root = self._is_root, tree.root_port is None
        if self._is_root and not was_root:
            self.tcn_when, self.hello_when = 0, self.hello
            tree.note_change(None, "detected")
            self._detect_topology_change()
            self._generate_config_bpdus()
        elif was_root and not self._is_root:
            self.tc_while = 0
            if self._topology_change_detected:
                self._transmit_tcn()

    def _select_state(self, port: TreePort) -> None:
        """Port state selection (8.6.11): make forwarding (8.6.12) or make blocking (8.6.13)."""
        if port.role not in ("root", "designated") or port.guard:
            was_learning, port.fd_while = port.learning, 0
            port.set_state(learning=False, forwarding=False)
            if was_learning:
                self._port_changed_topology(port)
        elif port.link.oper_edge:
            port.fd_while = 0
            port.set_state(learning=True, forwarding=True)
        elif not port.learning and not port.fd_while:
            port.fd_while = self.cist.times.forward_delay
            self.effects.changed.add(port.number)

    def _port_changed_topology(self, port: TreePort) -> None:
        if not port.link.oper_edge:
            self.cist.note_change(port.number, "detected")
            self._detect_topology_change()

    def _detect_topology_change(self) -> None:
        """Topology change detection (8.6.14)."""
        if self._is_root:
            self._topology_change = True
            self.tc_while = self.cist.times.max_age + self.cist.times.forward_delay
            self._report(f"the root sets TC for {self.tc_while} s; {self._short_ageing()}")
        elif not self._topology_change_detected:
            self._transmit_tcn()
        self._topology_change_detected = True

    def _transmit_tcn(self) -> None:
        """Transmit TCN BPDU (8.6.6)."""
        self.tcn_when = self.hello
        if self.cist.root_port:
            self._report("sends a TCN towards the root", self.cist.root_port.number)
            self._send(self.cist.root_port.link, TCN, "wire")

    def _generate_config_bpdus(self) -> None:
        """Configuration BPDU generation (8.6.4)."""
        for link in self.ports.values():
            link.new_info = link.cist.role == "designated"

    def _transmit_config(self, link: EnginePort) -> None:
        """Transmit Configuration BPDU (8.6.1)."""
        link.new_info = False
        if link.cist.role != "designated":
            link.tc_ack = False
            return
        times = self.cist.times
        if root_port := self.cist.root_port:
            # The information has aged while this bridge held it.
            times = times._replace(message_age=times.max_age - root_port.rcvd_info_while + 1)
        if times.message_age < times.max_age:
            flags = TC * self._topology_change | TC_ACK * link.tc_ack
            if link.tc_ack:
                self._report("acknowledges the TCN with the TCA flag", link.port.number)
            link.tc_ack = False
            link.tx_count += 1
            self._send(link, Bpdu("config", Message(flags, link.cist.vector, times)), "wire")

    def _report(self, text: str, port: int | None = None) -> None:
        self.effects.notify(Notice("protocol", text, 0, port))

    def _short_ageing(self) -> str:
        return f"addresses age in {min(self.cist.times.forward_delay, self.settings.mac_ageing)} s"

    def _usual_ageing(self) -> str:
        return f"addresses age in {self.settings.mac_ageing} s again"
