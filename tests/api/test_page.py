"""The page in Chromium, against `spantree simulate --web`."""

from itertools import combinations

import pytest

from tests.api.browser import BLOCKED, chromium, opened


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
        assert "Root path cost" in page.text("#bpdus") and "campus" in page.text("#bpdus")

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
