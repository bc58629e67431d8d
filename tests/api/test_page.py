"""The page in Chromium, against `spantree simulate --web`."""

from itertools import combinations

import pytest

from controller.api import client
from tests.api.browser import BLOCKED, chromium, opened

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_a_click_cuts_a_link_and_another_restores_it(browser, start_web):
    with opened(browser, start_web("triangle").url) as page:
        page.wait_for_labels({"bridge s1": "s1\nROOT", "port s3:2": f"2 A{BLOCKED}"})
        assert page.line("s3:2")["style"] == "dashed" and page.line("s3:1")["style"] == "solid"
        assert "token" not in page.tab.url

        page.click_line("s3:1")
        page.wait_for_labels({"port s3:2": "2 R", "port s3:1": "1", "bridge s3": "s3\ncost 4000"})
        page.wait_for_text("#events", "s3:2: root, forwarding")

        page.tab.reload()  # the token outlives it
        page.wait_for_labels({"port s3:2": "2 R"})
        page.click_line("s3:1")
        page.wait_for_labels({"port s3:1": "1 R", "port s3:2": f"2 A{BLOCKED}"})


def test_the_picker_changes_the_tree_and_a_port_explains_itself(browser, start_web):
    with opened(browser, start_web("campus").url) as page:
        page.tab.select_option("#tree", label="MSTI 2 (VLANs 20-29)")
        page.wait_for_labels({"bridge s2": "s2\nROOT", "port s3:1": f"1 A{BLOCKED}"})
        page.click_shape("port s3:1")
        page.wait_for_text("#sentences", "s3:1 is alternate and discarding in MSTI 2")
        page.wait_for_text("#bpdus", "campus")
        assert "Root path cost" in page.text("#bpdus")

        page.tab.fill("#vlan", "10")
        page.tab.press("#vlan", "Enter")
        page.wait_for_labels({"bridge s1": "s1\nROOT", "port s3:1": "1 R", "port s3:4": "4"})
        page.click_shape("bridge s1")
        page.wait_for_text("#sentences", "is the root of MSTI 1")


def test_classic_stp_can_be_paused_stepped_and_played(browser, start_web):
    network = {"defaults": {"mode": "stp"}, "links": [["s1", "s2"], ["s1", "s3"], ["s2", "s3"]]}
    with opened(browser, start_web(network).url) as page:
        page.tab.select_option("#speed", "20")
        page.wait_for_labels({"port s3:1": "1 R"})
        page.tab.click("#play")
        page.wait_for_text("#play", "Play")
        paused = page.text("#clock")
        page.click_line("s3:1")
        page.wait_for_labels({"port s3:2": "2 R~"})
        assert page.text("#clock") == paused

        page.tab.click("#step")
        page.wait_for(lambda: page.text("#clock") != paused)
        assert page.text("#play") == "Play" and page.label("port s3:2") == "2 R~"
        page.tab.click("#play")
        page.wait_for_labels({"port s3:2": "2 R"})


def test_no_label_of_a_fat_tree_touches_another(browser, start_web):
    with opened(browser, start_web("fattree,4").url) as page:
        labels = [shape["label"] for shape in page.shapes().values()]
        assert len(labels) == 20 + 8 + 2 * 32 + 8
        for a, b in combinations(labels, 2):
            assert a["x2"] < b["x1"] or b["x2"] < a["x1"] or a["y2"] < b["y1"] or b["y2"] < a["y1"]


def test_without_the_token_the_page_only_shows_and_names_stay_text(browser, start_web):
    name = "<img src=x onerror=alert(1)>"
    web = start_web({"defaults": {"region": {"name": name}}, "links": [["s1", "s2"]]})
    with opened(browser, web.url.partition("#")[0]) as page:
        page.tab.select_option("#subject", label="s2:1")
        page.wait_for_text("#bpdus", name)
        assert page.tab.locator("img").count() == 0
        page.tab.click("#cut")
        page.wait_for_text("#notice", "need the token")
        assert page.line("s2:1")["look"] == "forwarding"


CITIES = {"links": [[f"Frankfurt-{n // 6 + 1}", f"Frankfurt-{n + 1}"] for n in range(1, 37)]}


@pytest.mark.parametrize(("network", "count"), [("ring,37", 37), (CITIES, 37)])
def test_every_name_of_a_large_network_can_be_read_at_once(browser, start_web, network, count):
    web = start_web(network)
    with opened(browser, web.url) as page:
        names = {key[7:] for key in page.shapes() if key.startswith("bridge ")}
        assert len(names) == count
        page.wait_for(lambda: names <= {tag["text"] for tag in page.tags()})
        tags = page.tags()
        assert min(tag["size"] for tag in tags) >= 11
        for a, b in combinations(tags, 2):
            apart = a["right"] <= b["left"] or b["right"] <= a["left"]
            assert apart or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]

        page.tab.click(f"#names >> text='{max(names)}'")
        page.wait_for_text("#sentences", max(names))
        # The click cut no link below the tag. The page's own view of that would lag.
        looks = {line["look"] for line in client.get("/api/drawing", address=web.address)["lines"]}
        assert looks and "down" not in looks


def test_names_without_room_are_counted_and_a_large_view_needs_no_tags(browser, start_web):
    with opened(browser, start_web("fattree,6").url) as page:
        page.tab.set_viewport_size({"width": 250, "height": 400})
        page.wait_for(
            lambda: page.text("#unnamed") == f"Zoom in for {45 - len(page.tags())} more names"
        )
        page.tab.set_viewport_size({"width": 2800, "height": 1100})
        page.wait_for(lambda: "tagged" not in page.shapes()["bridge s1"]["classes"])
        assert not page.tags() and not page.text("#unnamed")


def test_repeated_events_fold_into_a_line_that_opens(browser, start_web):
    with opened(browser, start_web("ring,37").url) as page:
        page.wait_for_text("#events", "topology change received \N{MULTIPLICATION SIGN}")
        page.wait_for_text("#events", "s20:1: alternate, discarding")
        lines = page.tab.locator("#events > li").all_inner_texts()
        assert sum("topology change received" in line for line in lines) == 1
        assert any("s20:1: alternate, discarding" in line for line in lines)

        page.tab.click("#events >> text=topology change received")
        page.wait_for_text("#events", "s2:1: topology change received")
        page.tab.select_option("#subject", label="s20:1")
        page.tab.click("#cut")
        page.wait_for_text("#events", "s20:1: disabled")
        assert "s2:1: topology change received" in page.text("#events")  # it stays open


def test_faults_and_a_standby_never_look_healthy(browser, start_web):
    extra = {}

    def amend(route):
        route.fulfill(json=route.fetch().json() | extra)

    with opened(browser, start_web("triangle").url) as page:
        page.wait_for_text("#status", "Converged")
        assert page.tab.is_hidden("#faults")
        page.tab.route("**/api/status*", amend)
        extra["faults"] = ["a loop runs through <img src=x>", "s2 is lost"]
        page.wait_for_text("#faults", "a loop runs through <img src=x>\ns2 is lost")
        assert page.text("#status") == "2 faults" and page.tab.locator("img").count() == 0

        extra.update(faults=[], role="standby")
        page.wait_for_text("#status", "Standby")
        assert page.tab.is_hidden("#faults")
        extra["role"] = "active"
        page.wait_for_text("#status", "Converged")
        page.tab.unroute_all(behavior="ignoreErrors")
