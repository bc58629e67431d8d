"""The configuration in a real etcd: its size, its wholeness, and its formats."""

import base64
import json
import random
from contextlib import suppress
from pathlib import Path

import pytest
import requests

from controller.cluster.membership import RefusedError
from controller.config import ConfigError, Network, load_network, parse_network
from tests.cluster.group import HEAD, campus

pytestmark = pytest.mark.live

TESTS = Path(__file__).parents[1]


def noisy(bridges, seed):
    """A network that compresses badly, so that it takes several requests."""
    chance = random.Random(seed)
    return campus(bridges, lambda _port: f"p{chance.getrandbits(240):x}")


def writes(body):
    return "success" in body


def lose(*_):
    raise requests.Timeout("timed out")


def test_a_network_over_etcds_request_limit_is_shared_and_a_change_costs_little(start_group):
    group, network = start_group(max_request_bytes=200_000), noisy(200, 1)
    first, second = group.leader(network), group.member()
    second.wait_for(network)
    assert first.sent > 400_000

    first.sent = second.received = 0
    first.patch("s77", priority=4096)
    second.wait_for(first.network)
    assert first.sent < 5000 and second.received < 5000
    assert second.network.settings("s77") == first.network.settings("s77")

    first.membership.resign()
    second.wait_elected()
    second.sent = 0
    second.patch("s78", priority=8192)
    assert second.sent < 5000
    first.wait_for(second.network)


def test_idle_members_write_nothing_and_fetch_no_network(group):
    group.put(HEAD, json.dumps(campus(50).document))
    first, second = group.leader(), group.member()
    second.wait_for(first.network)
    revision, asked = group.revision(), []
    first.received = second.received = 0
    first.after = asked.append
    second.wait(lambda _: first.consult() and len(asked) >= 6)
    assert group.revision() == revision
    assert first.received + second.received < 100_000  # the network is 150 kB


def test_changes_fill_neither_etcds_history_nor_its_keys(start_group):
    group = start_group(quota_backend_bytes=2_000_000)
    first, second = group.leader(campus(20)), group.member()
    for seconds in range(100, 400):
        first.patch(mac_ageing=seconds)
        if seconds % 70 == 0:
            second.wait_for(first.network)
    assert len(group.stored()) < 150
    for reader in second, group.member():
        reader.wait_for(first.network)


def test_a_standby_follows_every_kind_of_change(group):
    first, second = group.leader(), group.member()
    for document in (
        {"bridges": {"core": {"priority": 0}, "edge": None}},
        {"bridges": {"edge": None, "core": {"priority": 0}}},  # which swaps their datapath IDs
        {"bridges": {"edge": None, "new": {}, "core": {"priority": None}}},
        {"defaults": {"mode": "rstp"}, "bridges": {"edge": None, "core": {}}},
        {"defaults": {"mode": "stp"}, "bridges": {"edge": None, "core": {}}},
        {"links": [["a", "b"], ["b", "c"]], "hosts": {"h1": "a"}},
        {"links": [["a", "b"], ["a", "c"], ["b", "c"]]},
        {},
    ):
        first.apply(network := parse_network(document))
        second.wait(lambda standing: standing.network)
        assert second.network == network
        for name in network.names():
            assert second.network.settings(name) == network.settings(name)


def test_nobody_sees_half_a_change(group):
    old, new, newer = campus(2), noisy(100, 1), noisy(100, 2)
    first, second, seen = group.leader(old), group.member(), []

    def look(body):
        if writes(body):
            reader = group.member()
            assert reader.consult().trouble is None
            seen.append(reader.network)

    first.after = look
    first.apply(new)
    assert seen[0] == old and seen[-1] == new and all(each in (old, new) for each in seen)

    def replace_the_log(body):
        if "range_end" in body:
            second.before = first.after = lambda _body: None
            first.apply(newer)

    second.before = replace_the_log
    assert second.consult().trouble is None and second.network == newer


def test_a_change_is_acknowledged_only_if_it_is_stored_and_undone_if_it_is_refused(group):
    first, second = group.leader(campus(2)), group.member()
    first.after = lambda body: writes(body) and lose()
    first.patch(priority=4096)  # only the answer is lost
    second.wait_for(acknowledged := first.network)

    def lose_etcd(body):
        if writes(body):
            first.before = lose
            lose()

    first.after = lose_etcd
    with pytest.raises(RefusedError, match="nothing was changed"):
        first.patch(priority=8192)
    first.before = first.after = lambda _body: None
    first.wait_elected()
    assert first.network == acknowledged
    group.member().wait_for(acknowledged)


def test_a_controller_that_is_replaced_in_the_middle_of_a_change_stores_nothing(group):
    first = group.leader(campus(2))
    head = group.stored()[HEAD]
    first.after = lambda body: writes(body) and group.put("/spantree/default/active", "another")
    with pytest.raises(RefusedError, match="no longer the elected one"):
        first.apply(noisy(100, 1))
    assert group.stored()[HEAD] == head
    group.member().wait_for(campus(2))


def test_a_full_etcd_gets_a_remedy_that_works(start_group):
    group = start_group(quota_backend_bytes=1_000_000)
    first = group.leader(campus(2))
    with suppress(AssertionError):
        while True:
            group.put("/another/user", "x" * 100_000)
    with pytest.raises(RefusedError, match=r"it is full.*compact.*defrag.*disarm"):
        first.patch(priority=4096)
    standing = first.consult()
    assert standing.elected and "it is full" in standing.trouble

    group.ask("kv/compaction", revision=group.revision(), physical=True)
    group.ask("maintenance/defragment")
    for alarm in group.ask("maintenance/alarm")["alarms"]:
        group.ask("maintenance/alarm", action="DEACTIVATE", **alarm)
    first.wait_elected()
    first.patch(priority=4096)
    group.member().wait_for(first.network)


def test_a_damaged_copy_is_not_used_and_its_remedy_works(group):
    first = group.leader(campus(2))
    first.patch(priority=4096)
    first.patch(priority=8192)
    group.delete(max(group.stored()))
    second = group.member()
    assert "delete that key" in second.trouble() and second.consult().elected is False
    group.delete(HEAD)
    second.wait(lambda _: first.consult() and second.network == first.network)


def test_a_standby_says_so_if_the_elected_one_has_stored_nothing(group):
    group.put("/spantree/default/active", "another")
    assert "holds no configuration" in group.member().trouble()


def test_a_later_format_is_left_alone_even_when_etcd_is_then_lost(group):
    first, second = group.leader(campus(2)), group.member()
    second.wait_for(first.network)
    first.membership.resign()
    group.put(HEAD, '{"format": 3}')
    assert "upgrade Spantree" in second.trouble()
    assert group.stored()[HEAD] == b'{"format": 3}'
    second.before = lose
    assert second.wait(lambda standing: "not answer" in standing.trouble).elected is False


def released_network():
    """What the controllers that wrote `released/` ran on."""
    network = load_network(TESTS / "config/released/every-key.yaml")
    return network.patched(network.names()[0], {"mac_ageing": 77})


def test_format_1_opens_whole_and_stays_until_the_first_change(group):
    text = (TESTS / "cluster/released/format-1.json").read_bytes()
    group.put(HEAD, text)
    first, second = group.leader(Network()), group.member()
    assert first.network == released_network()
    second.wait_for(released_network())
    assert group.stored() == {HEAD: text}

    first.patch(first.network.names()[0], mac_ageing=78)
    for reader in second, group.member():
        reader.wait_for(first.network)
    # This is how format 1 was read, and that reader's fault has the first line.
    with pytest.raises(ConfigError, match=r"^upgrade Spantree"):
        parse_network(json.loads(group.stored()[HEAD]))


def test_format_2_opens_whole(group):
    for key, value in json.loads((TESTS / "cluster/released/format-2.json").read_text()).items():
        group.put(key, base64.b64decode(value))
    assert group.leader().network == released_network()
