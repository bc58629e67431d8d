"""Every valid setting gives messages that encode, and that decode to the same."""

import random
import struct

import pytest

from controller.config import ConfigError, parse_network
from controller.config import values as v
from controller.framework import decoding
from controller.framework.binding import ofp
from controller.framework.encoding import serialize
from controller.openflow import messages
from controller.openflow.flows import pipeline
from controller.protocol import codec
from tests.faults.controllers import Channel
from tests.faults.scenes import speak
from tests.faults.world import HOST_PORT, World


def extreme(rng, allowed):
    """An overflow shows at a limit."""
    step = getattr(allowed, "step", 1)
    return rng.choice(
        [allowed.least, allowed.most, rng.randrange(allowed.least, allowed.most, step)]
    )


def random_bridge(rng, ports):
    def pick(**ranges):
        return {key: extreme(rng, each) for key, each in ranges.items() if rng.random() < 0.8}

    vlan, mode = extreme(rng, v.VLAN), rng.choice(["stp", "rstp", "mstp", "pvst"])
    keys = {"mode": mode, "dpid": rng.choice([rng.getrandbits(64), (1 << 64) - rng.randint(1, 99)])}
    keys |= pick(priority=v.BRIDGE_PRIORITY, mac_ageing=v.MAC_AGEING, max_hops=v.MAX_HOPS)
    keys |= pick(timer_factor=v.TIMER_FACTOR, tc_protection=v.TC_THRESHOLD)
    keys["timers"] = pick(hello=v.HELLO, forward_delay=v.FORWARD_DELAY, max_age=v.MAX_AGE)
    keys["region"] = {"name": "n" * rng.choice([1, 32]), "instances": {vlan: str(vlan)}}
    keys["region"] |= pick(revision=v.REVISION)
    keys["vlans"] = [1, vlan]
    keys["ports"] = {
        port: pick(cost=v.COST, priority=v.PORT_PRIORITY, transmit_limit=v.TRANSMIT_LIMIT)
        | pick(native=v.VLAN)
        for port in ports
    }
    keys["ports"][HOST_PORT] = {"edge": True, "access": vlan}
    return keys


def random_network(rng):
    while True:
        ports = [1, rng.choice([2, v.PORT.most])]
        bridges = {name: random_bridge(rng, ports) for name in ("s1", "s2")}
        links = [[f"s1:{port}", f"s2:{port}"] for port in ports]
        try:
            return parse_network({"bridges": bridges, "links": links})
        except ConfigError:
            continue


def encoded(message):
    return serialize([(1, message)], lambda _xid, cause: pytest.fail(f"{message}: {cause}"))


def as_listed(flow_mod):
    """The reply in which a switch would list that flow."""
    cookie, table, idle, hard, priority, flags = struct.unpack_from("!8xQ8xBxHHH12xH", flow_mod)
    rest = flow_mod[ofp.OFP_FLOW_MOD_SIZE - ofp.OFP_MATCH_SIZE :]
    head = 48 + len(rest), table, priority, idle, hard, flags, cookie
    return bytes(decoding.MULTIPART.size) + struct.pack("!HB9xHHHH4xQ16x", *head) + rest


@pytest.mark.parametrize("seed", range(25))
def test_all_that_is_sent_under_random_settings_encodes_and_decodes(seed, monkeypatch):
    def record(channel, batch):
        sent.update(((type(message), message), None) for _, message in batch)
        send(channel, batch)

    sent, send = {}, Channel._send
    monkeypatch.setattr(Channel, "_send", record)
    world = World(random_network(random.Random(seed)), slowness=[0.001])
    world.run_for(2.5)
    speak(world, "s1")
    world.run_for(1.5)
    for kind, message in sent:
        data = encoded(message)
        if kind is messages.Flow:
            assert decoding.read_flows(as_listed(data)) == [message]
        elif kind is messages.PacketOut:
            assert data.endswith(message.data)
            if message.data[:6] in (codec.IEEE_ADDRESS, codec.PVST_ADDRESS):
                assert codec.encode(codec.decode(message.data), message.data[6:12]) == message.data
    assert {messages.Flow, messages.Meter, messages.PacketOut} <= {kind for kind, _ in sent}


def test_a_message_that_cannot_be_encoded_costs_only_itself():
    good, refusals = pipeline.lease(5), []
    batch = [(1, good), (2, good._replace(hard_timeout=1 << 16)), (1, messages.Barrier())]
    data = serialize(batch, lambda *refusal: refusals.append(refusal))
    assert data == encoded(good) + encoded(messages.Barrier())
    ((xid, cause),) = refusals
    assert xid == 2 and "Flow could not be encoded" in cause
