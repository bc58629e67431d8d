"""The replay in Chromium, served and as a file, against what tshark reads in the capture."""

import json
import subprocess

import pytest

from tests.api.browser import BLOCKED, chromium, opened
from tests.live.harness import spantree

pytestmark = pytest.mark.slow

ARROW = "\N{RIGHTWARDS ARROW}"
_FIELDS = (
    "frame.time_epoch frame.interface_name stp.type stp.root.prio stp.root.hw stp.root.cost "
    "stp.bridge.hw stp.msg_age stp.flags.tc stp.flags.tcack"
)
# In one turn of the page, so that no refresh comes between a click and what it shows.
_READ_ALL = """() => [...document.querySelectorAll('#overlay .bpdu')].map((tag) => {
    tag.dispatchEvent(new PointerEvent('pointerdown'));
    const rows = [...document.querySelectorAll('#fields tr')];
    const pairs = rows.map((row) => [...row.cells].map((cell) => cell.textContent));
    return [tag.title, Object.fromEntries(pairs)];
})"""
_COUNT_MOVES = """() => {
    const animate = Element.prototype.animate;
    window.moved = 0;
    Element.prototype.animate = function (frames, ...rest) {
        window.moved += frames[0].translate !== frames.at(-1).translate;
        return animate.call(this, frames, ...rest);
    };
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def captured(pcap):
    """By the millisecond at which they arrive."""
    options = [word for name in _FIELDS.split() for word in ("-e", name)]
    frames = {}
    for row in subprocess.check_output(
        ["tshark", "-r", pcap, "-T", "fields", *options]
    ).splitlines():
        time, port, kind, priority, root, cost, bridge, age, tc, ack = row.decode().split("\t")
        frame = (port, "TCN")
        if kind != "0x80":
            flags = tuple(flag in ("1", "True") for flag in (tc, ack))
            frame = (port, f"{priority}.{root}", cost, bridge, age, *flags)
        frames.setdefault(round(float(time) * 1000) + 1, set()).add(frame)
    return frames


def shown(page):
    frames = set()
    for title, fields in page.tab.evaluate(_READ_ALL):
        frame = (title.split()[0], "TCN")
        if fields["Type"] != "TCN":
            flags = fields["Flags"].split(", ")
            frame = (
                frame[0],
                fields["Root"],
                fields["Root path cost"],
                fields["Bridge"].partition(".")[2],
                fields["Message Age"],
                "topology change" in flags,
                "topology change acknowledgment" in flags,
            )
        frames.add(frame)
    return frames


def press(page, button, time):
    page.tab.click(button)
    page.wait_for_text("#clock", f"t = {time / 1000:.3f} s")


@pytest.mark.parametrize("source", ["server", "file"])
def test_the_election_and_a_cut_step_by_step_and_back(browser, start_web, tmp_path, source):
    pcap, html = tmp_path / "run.pcap", tmp_path / "run.html"
    flags = "--mode", "stp", "--cut", "s2:1", "--pcap", str(pcap)
    if source == "server":
        url = start_web("triangle", *flags, "--paused").url
    else:
        assert spantree("simulate", "triangle", *flags, "--html", html).returncode == 0
        url = html.as_uri()
    frames = captured(pcap)

    def check(button, *times):
        for time in times:
            press(page, button, time)
            assert shown(page) == frames.get(time, set()), time

    with opened(browser, url) as page:
        page.wait_for_labels({f"bridge s{n}": f"s{n}\nROOT" for n in (1, 2, 3)})
        page.tab.evaluate(_COUNT_MOVES)
        page.tab.emulate_media(reduced_motion="no-preference")
        check("#step", 1)
        assert page.tab.evaluate("moved") == 9
        page.tab.emulate_media(reduced_motion="reduce")
        check("#step", 2)
        assert len(frames[1]) == 9 and page.label("port s3:2") == f"2 A{BLOCKED}"
        page.tab.click(f'#overlay [title="s2:2 {ARROW} s3:2"]')
        page.wait_for_text("#sentences", "better than s3:2's own offer, on bridge ID")
        check("#back", 1)
        assert page.label("port s3:2") == "2 D~"
        check("#step", *sorted(frames)[1:5])

        press(page, "#marks button", 67_000)
        assert page.line("s2:1")["look"] == "down" and page.label("bridge s2") == "s2\nROOT"
        check("#step", 67_001)
        page.tab.click(f'#crossings >> text="s2:2 {ARROW} s3:2"')
        page.wait_for_text("#sentences", "ignores worse news until the old ages out, in 18 s")
        assert "s3:2\tMax Age\t18 s" in page.text("#timers")
        check("#step", 68_001)
        assert "s3:2\tMax Age\t17 s" in page.text("#timers")

        press(page, "#event", 85_000)
        assert page.label("port s3:2") == "2 D~"
        recovery = [time for time in sorted(frames) if 85_000 < time < 87_000]
        assert any(frame[1] == "TCN" for time in recovery for frame in frames[time])
        check("#step", *recovery)
        check("#back", *recovery[-2::-1])

        slider = page.tab.locator("#time").bounding_box()
        middle = slider["y"] + slider["height"] / 2
        page.tab.mouse.move(slider["x"] + slider["width"] * 0.6, middle)
        page.tab.mouse.down()
        page.tab.mouse.move(slider["x"] + slider["width"] * 0.15, middle, steps=3)
        page.tab.mouse.up()
        page.wait_for(lambda: 15 < float(page.text("#clock").split()[2]) < 30)
        assert page.line("s2:1")["look"] == "opening" and "is cut" not in page.text("#events")

        check("#reset", 0)
        page.tab.select_option("#speed", "20")
        page.tab.click("#play")
        page.wait_for_labels({"port s2:1": "1 R"})


def test_a_command_line_power_ids_and_a_path(browser, start_web):
    with opened(browser, start_web("triangle").url, "Converged") as page:
        page.click_shape("host h2")
        page.click_shape("host h3")
        page.wait_for_text("#sentences", "s2 -> s1 -> s3")
        path = {each for each in page.drawn("on-path") if " to " not in each}
        ports = "s2:3", "s2:1", "s1:1", "s1:2", "s3:1", "s3:3"
        assert path == {"host h2", "host h3", *(f"port {port}" for port in ports)}

        page.click_shape("bridge s3")
        page.wait_for_text("#prompt", "<s3>")
        page.tab.keyboard.type("sys\nstp prio")
        page.wait_for_text("#prompt", "[s3]")
        page.tab.keyboard.press("Tab")
        page.wait_for(lambda: page.tab.input_value("#line") == "stp priority ")
        page.tab.keyboard.type("0\nint 1\nstp cost 7\nstp <img src=x>\n")
        page.wait_for_text("#output", "stp <img src=x>\nError")
        assert page.tab.locator("img").count() == 0
        page.wait_for_labels({"bridge s3": "s3\nROOT"})
        page.tab.check("#labelled")
        page.wait_for_labels({"bridge s3": "s3\n0.\n00:00:00:00:00:03\nROOT"})
        assert sorted(page.costs()) == ["2000", "2000", "7 / 2000"]
        page.tab.uncheck("#labelled")

        page.tab.click("#power")
        page.wait_for_labels({"bridge s3": "s3\noff", "bridge s1": "s1\nROOT"})
        page.tab.click("#power")
        page.wait_for_labels({"bridge s3": "s3\nROOT"})
        page.tab.click("#ahead")
        page.wait_for_text("#clock", "t = 0.000 s")
        assert not page.tab.locator("#marks button").count()


@pytest.mark.parametrize("exported", [False, True])
def test_a_path_is_shown_in_the_tree_that_it_follows(browser, start_web, tmp_path, exported):
    if exported:
        assert spantree("simulate", "campus", "--html", tmp_path / "run.html").returncode == 0
    url = (tmp_path / "run.html").as_uri() if exported else start_web("campus").url
    with opened(browser, url) as page:
        if exported:
            page.tab.locator("#time").press("End")
        page.wait_for_labels({"port s3:2": f"2 A{BLOCKED}", "port s3:1": "1 R"})
        page.wait_for_text("#status", "Converged")
        page.click_shape("host h2")
        page.click_shape("host h4")
        page.wait_for_labels({"port s3:2": "2 R", "port s4:2": "2 R"})
        page.wait_for(lambda: "port s3:2" in page.drawn("on-path"))
        page.tab.select_option("#tree", label="Common tree")
        page.wait_for_labels({"port s3:2": f"2 A{BLOCKED}"})


def test_the_command_line_changes_nothing_without_the_token(browser, start_web):
    with opened(browser, start_web("triangle").url.partition("#")[0], "Converged") as page:
        page.click_shape("bridge s3")
        page.tab.keyboard.type("sys\nstp priority 0\ndisplay stp brief\n")
        page.wait_for_text("#output", "ALTE")
        assert "need the token" in page.text("#output")


def test_a_chosen_port_of_a_large_graph_comes_into_view(browser, start_web):
    with opened(browser, start_web("ring,37", "--paused").url) as page:
        assert "tagged" in page.shapes()["bridge s20"]["classes"]
        page.tab.select_option("#subject", label="s20:1")
        page.wait_for(lambda: "tagged" not in page.shapes()["bridge s20"]["classes"])
        centre, box = (
            page.shapes()["port s20:1"]["centre"],
            page.tab.locator("#graph").bounding_box(),
        )
        assert 0 < centre["x"] < box["width"] and 0 < centre["y"] < box["height"]


def test_users_text_stays_text_in_an_exported_file(browser, tmp_path):
    name = "</script><img src=x>"
    network = {
        "defaults": {"region": {"name": name, "instances": {1: "10"}}},
        "links": [["s1", "s2"]],
        "hosts": {"h1": {"at": "s1"}, "h2": {"at": "s2"}},
    }
    file, html = tmp_path / "network.json", tmp_path / "run.html"
    file.write_text(json.dumps(network))
    assert spantree("simulate", file, "--html", html).returncode == 0
    with opened(browser, html.as_uri()) as page:
        page.tab.select_option("#tree", label="MSTI 1 (VLANs 10)")
        press(page, "#step", 1)
        page.tab.click("#crossings button")
        page.wait_for_text("#fields", name)
        assert "MSTI 1 regional root" in page.text("#fields")
        press(page, "#step", 2)
        page.click_shape("port s2:1")
        page.wait_for_text("#bpdus", name)
        page.click_shape("host h1")
        page.click_shape("host h2")
        page.wait_for_text("#sentences", "s1 -> s2")
        assert page.tab.locator("img").count() == 0


def test_a_network_too_large_to_export_is_refused(tmp_path):
    result = spantree("simulate", "mesh,26", "--html", tmp_path / "run.html")
    assert result.returncode == 2 and "this network has 676" in result.stderr
