"""A replay: the same run however it is reached, and what it says of each BPDU."""

import random

import pytest

from controller import console
from controller.api.drawing.choice import Choice
from controller.config import parse_network
from controller.insight.snapshot import snapshot
from topologies.networks import resolve
from topologies.simulator import Simulator, replay, script
from topologies.simulator.playback import Playback
from topologies.simulator.recording import Capture

CUT = script.cut("s2:1", ("s2", 1))
SILENCE = script.silence("s2:1", ("s2", 1))
COMMON = Choice()


def start(network, *failures, **defaults):
    network = resolve(network) if isinstance(network, str) else parse_network(network)
    return Playback(Simulator(network.with_defaults(**{"accelerate": False, **defaults})), failures)


def type_at(playback, bridge, line):
    def execute(runtime):
        return console.execute(runtime, bridge, line, {"view": "system"})

    return playback.change("a command", execute)


def view(playback):
    state = snapshot(playback.runtime.fabric)
    return state, playback.moment(COMMON, None, None), playback.events(1000)


def stories(playback, title, choice=COMMON):
    """(time, verdict, text) of each BPDU that takes that way, to the end of the time line."""
    run, found, end = playback.replay, [], playback.replay.end
    run.seek(0)
    while run.now < end:
        run.forward()
        for bpdu in playback.moment(choice, None, None)["bpdus"]:
            if bpdu["title"] == title.replace(">", "\N{RIGHTWARDS ARROW}"):
                found.append((round(run.now, 3), bpdu["verdict"], " ".join(bpdu["sentences"])))
    return found


def tells(found, verdict, *parts):
    return any(each[1] == verdict and all(part in each[2] for part in parts) for each in found)


@pytest.mark.parametrize(
    ("mode", "accelerate"), [("stp", False), ("mstp", False), ("mstp", True), ("pvst", False)]
)
def test_back_shows_each_step_as_it_was_whatever_the_user_did(mode, accelerate):
    playback = start("campus", mode=mode, accelerate=accelerate)
    run, chance, seen = playback.replay, random.Random(1), {}
    changes = [
        lambda: playback.set_link("s3:1", False),
        lambda: type_at(playback, "s4", "stp priority 0"),
        lambda: playback.set_power("s2", False),
        lambda: type_at(playback, "s3", "reset stp"),
        lambda: playback.set_link("s3:1", True),
        lambda: playback.set_power("s2", True),
    ]
    for change in changes:
        run.play(chance.uniform(0, 3))
        for move in (change, run.forward, run.forward):
            move()
            seen[run.step] = view(playback)
    assert len(run.past) == len(changes)
    run.forward()
    for step in sorted(seen, reverse=True):
        while run.step > step:
            run.back()
        assert view(playback) == seen[step]


@pytest.mark.parametrize("mode", ["stp", "rstp"])
def test_playing_sends_the_frames_of_a_plain_run(mode):
    failures = CUT, script.silence("s3:2", ("s3", 2)), script.switch_off("s1")
    plain = Simulator(resolve("ring,4").with_defaults(mode=mode, accelerate=False))
    wanted = Capture(plain)
    script.run(plain, failures)
    played = Simulator(plain.network)
    got, run, chance = Capture(played), replay.Replay(played, failures), random.Random(2)
    while run.now < run.end - 2:
        run.play(chance.uniform(0, 1))
    run.seek(plain.now)
    assert got.pcapng() == wanted.pcapng()


def test_a_change_replaces_the_users_later_ones_and_keeps_those_asked_for():
    playback = start("triangle", CUT, mode="rstp")
    run = playback.replay

    def marks():
        return [mark["text"] for mark in playback.position()["marks"]]

    run.seek(5)
    playback.set_power("s3", False)
    run.seek(2)
    assert not type_at(playback, "s1", "stp priority 1").ok
    assert marks() == ["s3 is switched off", CUT.text]
    playback.set_link("s3:2", False)
    assert marks() == ["the link at s3:2 is cut", CUT.text]
    run.reset()
    assert marks() == [CUT.text] and run.now == 0


def test_the_changes_kept_are_bounded(monkeypatch):
    monkeypatch.setattr(replay, "CHANGES_KEPT", 4)
    playback = start("triangle")
    for up in (False, True) * 3:
        playback.set_link("s1:1", up)
    assert len(playback.position()["marks"]) == 4
    with pytest.raises(LookupError, match="no way back"):
        playback.replay.back()
    playback.replay.reset()
    playback.replay.back()


def test_classic_stp_ignores_worse_news_and_rstp_believes_it():
    classic = stories(start("triangle", CUT, mode="stp"), "s2:2 > s3:2")
    assert tells(classic, "better", "on bridge ID", "to alternate, blocking")
    assert tells(classic, "same", "stays alternate")
    assert tells(classic, "worse", "on root ID", "ages out, in 18 s", "sends nothing")
    assert tells(classic, "notice", "A TCN", "a TCN on s3:1; an acknowledgment on s3:2")
    rapid = stories(start("triangle", CUT, mode="rstp"), "s2:2 > s3:2")
    assert tells(rapid, "worse", "believes it at once", "a proposal on s3:2")
    assert tells(rapid, "notice", "an agreement", "to designated, forwarding")


@pytest.mark.parametrize(
    ("port", "verdict", "words"),
    [
        ({"root_protection": True}, "better", "root-protection refuses it"),
        ({"edge": True, "bpdu_protection": True}, "unread", "bpdu-protection has shut"),
        ({"edge": True}, "better", "an edge port no longer"),
        ({"bpdu_filter": True}, "unread", "BPDU filter"),
        ({"enabled": False}, "unread", "Spanning tree is off"),
    ],
)
def test_a_guard_is_named_where_it_decides(port, verdict, words):
    network = {"bridges": {"s2": {"ports": {1: port}}}, "links": [["s1", "s2"]]}
    assert tells(stories(start(network), "s1:1 > s2:1"), verdict, words)


def test_lost_bpdus_copies_hubs_and_instances():
    assert stories(start("triangle", SILENCE), "s1:1 > s2:1")[-1][1] == "lost"
    ahead = stories(start("triangle", accelerate=True), "s2:2 > s3:2")
    assert tells(ahead, "unread", "only a copy")
    hub = start({"links": [["s1", "s2", "s3"]]})
    assert all(tells(stories(hub, f"s1:1 > {far}:1"), "better") for far in ("s2", "s3"))
    for tree, verdict in (1, "worse"), (2, "better"):
        assert stories(start("campus"), "s2:1 > s1:1", Choice(tree))[0][1] == verdict


def test_vlans_that_share_a_run_of_the_protocol_each_have_their_story():
    playback = start("triangle", CUT, mode="pvst", pvst_vlans="1,10,20,30")
    assert len(playback.runtime.fabric.bridges["s3"].trees) < 4
    first, *others = (stories(playback, "s2:2 > s3:2", Choice(vlan=n)) for n in (10, 20, 30))
    assert tells(first, "worse", "believes it at once", "a proposal on s3:2")
    assert others == [first, first]


def test_timers_count_down_and_a_crowded_moment_puts_one_bridge_first():
    playback = start("triangle", CUT, mode="stp")

    def left(time, name):
        playback.replay.seek(time)
        timers = playback.moment(COMMON, None, None)["timers"]
        return [
            each["seconds"] for each in timers if (each["title"], each["name"]) == ("s3:2", name)
        ]

    assert [left(time, "Max Age") for time in (70, 84, 85)] == [[15], [1], []]
    assert [left(time, "Forward Delay") for time in (84, 85, 114, 115)] == [[], [15], [1], []]
    playback.replay.seek(0.001)
    some = playback.moment(COMMON, "s3", 2)
    assert some["left_out"] and all("s3:" in bpdu["title"] for bpdu in some["bpdus"])


def test_the_timeline_counts_a_silence_whole_and_a_bridge_that_is_off_says_nothing():
    playback = start("triangle", SILENCE, script.switch_off("s3"), mode="stp")
    playback.replay.seek(playback.replay.end)
    events = playback.events(1000)
    took = [float(event["detail"]) for event in events if event["kind"] == "converged"]
    assert [round(each) for each in took[:2]] == [30, 48]
    after = events[[event["text"] for event in events].index("s3 is switched off") + 1 :]
    assert {event["bridge"] for event in after} == {"", "s1", "s2"}
