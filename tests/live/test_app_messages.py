"""Random messages through Spantree, and straight to a second switch, must have the same effect."""

import os
import random
import socket
import struct
from collections import Counter
from pathlib import Path

from ryu.ofproto import ofproto_protocol
from ryu.ofproto import ofproto_v1_3 as ofp
from ryu.ofproto import ofproto_v1_3_parser as parser

from tests.live.harness import wait_until
from tests.live.observe import whole_log
from topologies.lab.ovs import vsctl
from topologies.lab.system import run

SEEDS = int(os.environ.get("SEEDS", "5"))
PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
PORTS = (1, 2, 3)
KIND = 0x88B6
TABLES = (0, 1, 2, 3, 97, 98, 99, 100, 101, 108, 109, 119, 120, 122, 170, 180, 200, 244, 253)
PRIORITIES = (0, 1, 2, 3, 4, 0xEFEF, 0xEFF0, 61000, 0xF000, 0xF001, 62000, 0xFF00, 0xFFFE, 0xFFFF)
COOKIES = (0, 1, 0xAB << 56, 0x5355 << 48 | 1)
HOSTS = ("02:00:00:00:00:01", "02:00:00:00:00:02", "ff:ff:ff:ff:ff:ff")
OUTPUTS = (*PORTS, *PORTS, ofp.OFPP_FLOOD, ofp.OFPP_ALL, ofp.OFPP_CONTROLLER, ofp.OFPP_IN_PORT)
LAST = b"the last frame".ljust(60)
FENCE = (b"the last one" + KIND.to_bytes(2, "big")).ljust(60)  # to leave by each port


def encoded(message, xid):
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)


class Switch:
    def __init__(self, path, taps):
        self.taps = taps
        self.removed = Counter()  # a switch tells of these at its leisure
        self.channel = socket.socket(socket.AF_UNIX)
        self.channel.settimeout(30)
        self.channel.connect(str(path))
        self.stream = self.channel.makefile("rb")

    def effects(self, data):
        """All that comes back, and all that leaves by the ports."""
        ask = [parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER)]
        last = parser.OFPPacketOut(PROTOCOL, ofp.OFP_NO_BUFFER, 1, ask, LAST)
        out = [parser.OFPActionOutput(port) for port in PORTS]
        fence = parser.OFPPacketOut(PROTOCOL, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, out, FENCE)
        ending = fence, last, parser.OFPBarrierRequest(PROTOCOL)
        self.channel.sendall(data + b"".join(encoded(each, 1) for each in ending))
        found, awaited = Counter(), 2
        while awaited:
            header = self.stream.read(8)
            whole = header + self.stream.read(int.from_bytes(header[2:4], "big") - 8)
            if whole.endswith(LAST) or header[1] == ofp.OFPT_BARRIER_REPLY:
                awaited -= 1
            elif header[1] not in (ofp.OFPT_HELLO, ofp.OFPT_PORT_STATUS):
                message = parser.msg_parser(PROTOCOL, *struct.unpack("!BBHI", header), whole)
                is_removal = header[1] == ofp.OFPT_FLOW_REMOVED
                (self.removed if is_removal else found).update(facts(message))
        for port, tap in self.taps.items():
            while (frame := tap.recv(200)) != FENCE:
                found["frame", port, frame] += 1
        return found


def facts(message):
    """What an app can learn from it, apart from times and counts of packets."""
    name, varying = type(message).__name__, ("duration_", "packet_", "byte_", "lookup_", "matched_")
    parts = getattr(message, "body", message)
    for part in parts if isinstance(parts, list) else [parts]:
        (fields,) = part.to_jsondict().values()
        yield name, message.xid, str({k: v for k, v in fields.items() if not k.startswith(varying)})


class Messages:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.tables = [0, 0, 0, *rng.sample(TABLES, 4)]
        # Which of two flows wins at one priority is not defined, so each priority has one match.
        self.matches = {priority: self.fields() for priority in PRIORITIES}
        self.matches[0] = rng.choice([{}, {"eth_type": KIND}])

    def fields(self):
        rng = self.rng
        every = {"in_port": rng.choice(PORTS), "eth_dst": rng.choice(HOSTS), "eth_type": KIND}
        every["eth_src"] = rng.choice([HOSTS[0], (HOSTS[1], "00:00:00:00:00:02")])
        return {name: value for name, value in every.items() if rng.random() < 0.35}

    def actions(self, most, group=None):
        rng, actions = self.rng, []
        for _ in range(rng.randint(0, most)):
            if rng.random() < 0.2:
                actions.append(parser.OFPActionSetField(eth_src=rng.choice(HOSTS[:2])))
            if group and rng.random() < 0.15:
                actions.append(parser.OFPActionGroup(group))
                group = None  # Open vSwitch 3.1 aborts on deleting a group that a flow names twice
            else:
                actions.append(parser.OFPActionOutput(rng.choice(OUTPUTS), ofp.OFPCML_NO_BUFFER))
        return actions

    def instructions(self, table):
        rng, later = self.rng, [each for each in self.tables if each > table]
        applied, written = self.actions(2, group=1), self.actions(1, group=2)
        if later and rng.random() < 0.1:
            applied.append(parser.NXActionResubmitTable(table_id=rng.choice(later)))
        choices = [
            (0.1, parser.OFPInstructionMeter(1)),
            (0.7, parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, applied)),
            (0.3, parser.OFPInstructionActions(ofp.OFPIT_WRITE_ACTIONS, written)),
            (0.2, parser.OFPInstructionWriteMetadata(rng.getrandbits(8), 0xFF)),
            (0.6 * bool(later), parser.OFPInstructionGotoTable(rng.choice(later or [0]))),
        ]
        return [each for chance, each in choices if rng.random() < chance]

    def selection(self):
        rng = self.rng
        return {
            "table_id": rng.choice([*self.tables, ofp.OFPTT_ALL, ofp.OFPTT_ALL]),
            "cookie": rng.choice(COOKIES),
            "cookie_mask": rng.choice([0, 0, 0, 1, (1 << 64) - 1]),
            "out_port": rng.choice([ofp.OFPP_ANY, ofp.OFPP_ANY, rng.choice(OUTPUTS)]),
            "out_group": rng.choice([ofp.OFPG_ANY] * 9 + [1]),
        }

    def flow_mod(self, command):
        rng = self.rng
        priority, wanted = rng.choice([0, 2, *PRIORITIES]), self.selection()
        is_loose = command in (ofp.OFPFC_MODIFY, ofp.OFPFC_DELETE)
        match = parser.OFPMatch(**self.fields() if is_loose else self.matches[priority])
        if command == ofp.OFPFC_ADD:
            wanted = {"table_id": rng.choice(self.tables), "cookie": rng.choice(COOKIES)}
        if command < ofp.OFPFC_DELETE:
            wanted["instructions"] = self.instructions(wanted["table_id"])
        flags = ofp.OFPFF_SEND_FLOW_REM * rng.getrandbits(1)
        return parser.OFPFlowMod(
            PROTOCOL, command=command, priority=priority, match=match, flags=flags, **wanted
        )

    def group_mod(self):
        rng = self.rng
        command = rng.choice([ofp.OFPGC_ADD] * 3 + [ofp.OFPGC_MODIFY, ofp.OFPGC_DELETE])
        if command == ofp.OFPGC_DELETE:
            return parser.OFPGroupMod(PROTOCOL, command, 0, rng.choice([1, ofp.OFPG_ALL]))
        buckets = [parser.OFPBucket(actions=self.actions(1)) for _ in range(2)]
        return parser.OFPGroupMod(PROTOCOL, command, ofp.OFPGT_ALL, rng.randint(1, 2), buckets)

    def meter_mod(self):
        if self.rng.random() < 0.25:
            return parser.OFPMeterMod(PROTOCOL, ofp.OFPMC_DELETE, 0, ofp.OFPM_ALL)
        bands = [parser.OFPMeterBandDrop(1_000_000)]
        return parser.OFPMeterMod(PROTOCOL, ofp.OFPMC_ADD, ofp.OFPMF_PKTPS, 1, bands)

    def read(self):
        kind = self.rng.choice([parser.OFPFlowStatsRequest, parser.OFPAggregateStatsRequest])
        return kind(PROTOCOL, 0, match=parser.OFPMatch(**self.fields()), **self.selection())

    def frame(self):
        rng = self.rng
        addresses = bytes.fromhex((rng.choice(HOSTS) + rng.choice(HOSTS[:2])).replace(":", ""))
        frame = addresses + KIND.to_bytes(2, "big") + rng.randbytes(46)
        steps = [parser.OFPActionOutput(ofp.OFPP_TABLE)]
        return parser.OFPPacketOut(PROTOCOL, ofp.OFP_NO_BUFFER, rng.choice(PORTS), steps, frame)

    def __iter__(self):
        makers = [lambda: self.flow_mod(ofp.OFPFC_ADD)] * 12 + [self.frame] * 10
        makers += [lambda: self.flow_mod(self.rng.randint(1, 4))] * 5
        makers += [self.read, self.read, self.group_mod, self.group_mod, self.meter_mod]
        for step in range(150):
            yield self.rng.choice(makers)()
            if step % 30 == 29:
                yield parser.OFPFlowStatsRequest(PROTOCOL)
        yield parser.OFPGroupDescStatsRequest(PROTOCOL)
        yield parser.OFPMeterConfigStatsRequest(PROTOCOL)
        yield everything_deleted()


def everything_deleted():
    anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    return parser.OFPFlowMod(PROTOCOL, 0, 0, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **anywhere)


def tap(interface):
    found = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(KIND))
    found.bind((interface, KIND))
    found.settimeout(30)
    return found


def plain_switch(beside):
    datapath = vsctl("get", "Bridge", beside, "datapath_type").strip()
    vsctl(
        "add-br",
        "plain",
        "--",
        "set",
        "Bridge",
        "plain",
        f"datapath_type={datapath}",
        "fail_mode=secure",
    )
    for port in PORTS:
        run("ip", "link", "add", f"plain{port}", "up", "type", "veth", "peer", "name", f"tap{port}")
        run("ip", "link", "set", f"tap{port}", "up")
        run("sysctl", "-qw", f"net.ipv6.conf.tap{port}.disable_ipv6=1")
        numbered = "set", "Interface", f"plain{port}", f"ofport_request={port}"
        vsctl("add-port", "plain", f"plain{port}", "--", *numbered)
    folder = Path(os.environ.get("OVS_RUNDIR", "/run/openvswitch"))
    switch = Switch(folder / "plain.mgmt", {port: tap(f"tap{port}") for port in PORTS})
    listen = parser.OFPSetConfig(PROTOCOL, 0, ofp.OFPCML_NO_BUFFER)
    switch.effects(encoded(parser.OFPHello(PROTOCOL), 0) + encoded(listen, 0))
    return switch


def plain_flows():
    return run("ovs-ofctl", "-O", "OpenFlow13", "--no-stats", "dump-flows", "plain")


def test_reads_and_frames_fare_as_on_a_switch_without_spantree(start_lab, monkeypatch, tmp_path):
    monkeypatch.setenv("PIPE", str(pipe := tmp_path / "pipe"))
    monkeypatch.setenv("SPANTREE_FORWARDING", "app")
    network = {"bridges": {"s1": {}}, "hosts": {f"h{port}": f"s1:{port}" for port in PORTS}}
    lab = start_lab(network, apps=["controller.app", str(Path(__file__).parent / "apps/pipe.py")])
    taps = {}
    for port in PORTS:
        with lab.on_host(f"h{port}"):
            taps[port] = tap(f"h{port}-eth0")
    wait_until(pipe.exists)
    ours, plain, seen = Switch(pipe, taps), plain_switch(lab.plan.devices["s1"]), Counter()
    # An app that never writes to table 100 is taken to hand frames back there.
    ours.effects(encoded(parser.OFPFlowMod(PROTOCOL, table_id=100), 3))
    ours.effects(encoded(everything_deleted(), 3))
    for seed in range(SEEDS):
        for xid, message in enumerate(Messages(seed), 1000 * (seed + 1)):
            data = encoded(message, xid)
            expected, found = plain.effects(data), ours.effects(data)
            difference = f"extra: {found - expected}\nmissing: {expected - found}"
            assert found == expected, f"seed {seed}: {message}\n{difference}\n{plain_flows()}"
            seen.update(fact[0] for fact in expected)

    def tell_the_same():
        return not ours.effects(b"") and not plain.effects(b"") and ours.removed == plain.removed

    wait_until(tell_the_same)
    print(seen, plain.removed.total())
    assert plain.removed.total() > 10
    for kind in "frame", "OFPPacketIn", "OFPFlowStatsReply", "OFPErrorMsg":
        assert seen[kind] > 10
    assert "written again" not in whole_log(lab)
