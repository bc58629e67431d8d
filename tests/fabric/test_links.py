"""When ports join a link, and what it takes for them to leave it."""

import pytest

from controller.fabric.discovery.monitor import State
from tests.fabric.parts import Wires, foreign_bpdu

LINK, HUB = "s1:1 s2:1", "s1:1 s2:1 s3:1"


def wiring(wires):
    return sorted(" ".join(end.label for end in each.ends) for each in wires.links.segments)


def replug(wires, label):
    wires.set_carrier(label, up=False)
    wires.set_carrier(label, up=True)


def run_with_bpdus(wires, seconds, *senders):
    for _ in range(seconds):
        for label in senders:
            wires.send_bpdu(label)
        wires.run_for(1)
        wires.links.tick()


def silent(wires):
    ends = (end for each in wires.links.segments for end in each.ends)
    return [end.label for end in ends if wires.links.is_silent(end)]


# Joining


def test_a_frame_between_two_ports_makes_a_link_once():
    wires = Wires()
    wires.link("s2:1", "s1:1")
    wires.link("s1:1", "s2:1")
    assert wiring(wires) == [LINK] and wires.news == ["found"]


def test_a_network_is_not_settled_until_each_link_has_returned_an_echo():
    wires = Wires()
    wires.link("s1:1", "s2:1")
    wires.run_for(1)
    assert not wires.links.are_settled
    wires.wires.append(LINK.split())
    wires.run_for(0.1)
    assert wires.links.are_settled


def test_a_frame_between_two_links_makes_one_hub_of_them():
    wires = Wires(LINK, "s3:1 s4:1")
    wires.link("s2:1", "s3:1")
    assert wiring(wires) == ["s1:1 s2:1 s3:1 s4:1"]


# Leaving


def test_a_link_is_remembered_through_silence_and_loss_of_carrier():
    wires = Wires(LINK)
    wires.mute.add("s1:1")
    run_with_bpdus(wires, 15)
    assert wires.state("s1:1") is State.SILENT
    wires.set_carrier("s1:1", "s2:1", up=False)
    run_with_bpdus(wires, 15)
    assert wiring(wires) == [LINK]


def test_a_replugged_link_is_not_sound_until_its_ends_have_heard_each_other():
    wires = Wires(LINK)
    replug(wires, "s1:1")
    assert not wires.links.is_sound(wires["s2:1"])
    wires.link("s1:1", "s2:1")
    assert wires.links.is_sound(wires["s2:1"]) and wires.news == []


def test_a_replugged_port_that_hears_another_of_ours_has_moved():
    wires = Wires(LINK)
    replug(wires, "s1:1")
    wires.link("s1:1", "s3:1")
    assert wiring(wires) == ["s1:1 s3:1"] and wires["s2:1"].segment is None


def test_a_replugged_port_that_hears_its_old_neighbour_first_has_gained_another():
    wires = Wires(LINK)
    replug(wires, "s1:1")
    wires.link("s1:1", "s2:1", "s3:1")
    assert wiring(wires) == [HUB]


@pytest.mark.parametrize(("address", "left"), [(0xAA, [LINK]), (0xBB, [])])
def test_a_replugged_port_leaves_for_a_stranger_and_not_for_a_bridge_it_knew(address, left):
    wires = Wires(LINK)
    wires.links.heard_foreign(wires["s1:1"], foreign_bpdu(0xAA))
    replug(wires, "s1:1")
    wires.links.heard_foreign(wires["s1:1"], foreign_bpdu(address))
    assert wiring(wires) == left


def test_a_stranger_on_a_port_that_kept_its_carrier_shares_the_link():
    wires = Wires(LINK)
    wires.links.heard_foreign(wires["s1:1"], foreign_bpdu())
    assert wiring(wires) == [LINK] and not wires.links.is_sound(wires["s2:1"])


@pytest.mark.parametrize(
    ("mute", "far_hears", "left"), [(LINK, 0xBB, []), (LINK, 0xAA, [LINK]), ("", 0xBB, [LINK])]
)
def test_a_link_is_parted_if_it_is_silent_and_its_ends_hear_other_bridges(mute, far_hears, left):
    wires = Wires(LINK)
    wires.links.heard_foreign(wires["s1:1"], foreign_bpdu(0xAA))
    wires.links.heard_foreign(wires["s2:1"], foreign_bpdu(far_hears))
    wires.mute.update(mute.split())
    run_with_bpdus(wires, 8)
    assert wiring(wires) == left


# Hubs


def test_a_hub_that_loses_a_port_is_a_plain_link_with_quick_detection():
    wires = Wires(HUB, "s1:2 s2:2")
    wires.wires[0].remove("s3:1")
    wires.links.forget(wires["s3:1"])
    wires.run_for(1)
    wires.mute.add("s1:1")
    assert wires.time_until("s1:1", State.SILENT) < 0.4


@pytest.mark.parametrize("label", ["s1:1", "s3:1"])
def test_a_hub_that_splits_into_plain_links_regains_quick_detection(label):
    wires = Wires("s1:1 s2:1 s3:1 s4:1")
    wires.wires = [["s1:1", "s2:1"], ["s3:1", "s4:1"]]
    run_with_bpdus(wires, 8, "s1:1", "s3:1")
    assert wiring(wires) == [LINK, "s3:1 s4:1"] and wires.news[-1] == "has come apart"
    assert wires.state("s1:1") is wires.state("s3:1") is State.UP
    wires.mute.add(label)
    assert wires.time_until(label, State.SILENT) < 0.4


def test_a_hub_stays_whole_while_the_silent_side_hears_nothing():
    wires = Wires("s1:1 s2:1 s3:1 s4:1")
    wires.wires = [["s1:1", "s2:1"]]
    run_with_bpdus(wires, 20, "s1:1", "s3:1")
    assert wiring(wires) == ["s1:1 s2:1 s3:1 s4:1"]


@pytest.mark.parametrize("fault", ["cut off", "mute"])
@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("hub", [HUB, "s1:1 s1:2 s2:1", "s1:1 s2:1 s2:2", "s1:1 s1:2 s1:3 s2:1"])
def test_only_the_faulty_port_of_a_hub_stays_silent_whichever_sent_the_echo(hub, index, fault):
    wires, label = Wires(hub), hub.split()[index]
    if fault == "mute":
        wires.mute.add(label)
    else:
        wires.wires[0].remove(label)
    wires.run_for(20)
    assert silent(wires) == [label]
    assert wires.run_for(20, lambda: silent(wires) != [label]) is None
    wires.wires, wires.mute = [hub.split()], set()
    assert wires.time_until(label, State.UP) <= 2


# Damping


def test_a_flapping_link_is_reported_and_avoided_until_it_has_lasted():
    wires = Wires(LINK)
    for _ in range(4):
        replug(wires, "s1:1")
    run_with_bpdus(wires, 7)
    assert wires["s1:1"].segment in wires.links.damped and not wires.links.are_settled
    run_with_bpdus(wires, 2)
    assert wires.links.are_settled
    assert "keeps failing" in wires.news[0] and wires.news[1:] == ["has stopped flapping"]
