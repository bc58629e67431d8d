"""The page in headless Chromium, used with the mouse as a person would."""

import shutil
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

BLOCKED = "\N{MULTIPLICATION SIGN}"

_GRAPH = "document.getElementById('graph')._cyreg.cy"
_SHAPES = f"""() => Object.fromEntries({_GRAPH}.nodes().map((node) => [node.id(), {{
    text: node.data('text'),
    classes: node.classes(),
    centre: node.renderedPosition(),
    label: node.renderedBoundingBox({{includeNodes: false, includeOverlays: false}}),
}}]))"""
_LINES = f"""() => {_GRAPH}.edges().map((edge) => ({{
    ends: [edge.data('source'), edge.data('target')],
    look: edge.data('line').look,
    style: edge.style('line-style'),
    middle: edge.renderedMidpoint(),
}}))"""

_TAGS = """(tags) => tags.map((tag) => ({
    text: tag.textContent,
    size: parseFloat(getComputedStyle(tag).fontSize),
    ...tag.getBoundingClientRect().toJSON(),
}))"""


class Page:
    def __init__(self, tab):
        self.tab = tab

    def shapes(self):
        return self.tab.evaluate(_SHAPES)

    def tags(self):
        """The names that are laid over a graph whose own labels are too small."""
        return self.tab.eval_on_selector_all("#names span", _TAGS)

    def label(self, shape):
        return self.shapes().get(shape, {}).get("text")

    def line(self, end):
        (line,) = (line for line in self.tab.evaluate(_LINES) if f"port {end}" in line["ends"])
        return line

    def drawn(self, kind):
        """The IDs of the shapes and lines of that class."""
        return set(self.tab.evaluate(f"{_GRAPH}.elements('.{kind}').map((each) => each.id())"))

    def costs(self):
        return self.tab.evaluate(f"{_GRAPH}.edges('.costed').map((edge) => edge.style('label'))")

    def text(self, selector):
        return self.tab.inner_text(selector)

    def click_shape(self, shape):
        self.tab.click("#graph", position=self.shapes()[shape]["centre"])

    def click_line(self, end):
        self.tab.click("#graph", position=self.line(end)["middle"])

    def wait_for(self, condition, timeout=30):
        deadline = time.monotonic() + timeout
        while not condition():
            labels = {name: shape["text"] for name, shape in self.shapes().items()}
            assert time.monotonic() < deadline, f"{labels}\n{self.text('#details')}"
            self.tab.wait_for_timeout(50)

    def wait_for_labels(self, wanted):
        self.wait_for(
            lambda: wanted.items() <= {k: v["text"] for k, v in self.shapes().items()}.items()
        )

    def wait_for_text(self, selector, text):
        self.wait_for(lambda: text in self.text(selector))


@contextmanager
def chromium():
    """Debian's, or else the one that `./run test` has Playwright install."""
    program = shutil.which("chromium", path="/usr/bin:/usr/local/bin")  # not Ubuntu's snap
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def opened(browser, url, status="Converg"):
    """Fails on a script's error, and on any request to another server."""
    origin = (url.partition("#")[0], "data:", "blob:")
    faults = []
    size = {"width": 1400, "height": 800}
    # With no GPU, moving BPDUs would take most of a test's time.
    with browser.new_context(viewport=size, reduced_motion="reduce") as context:
        tab = context.new_page()
        tab.on("pageerror", faults.append)
        tab.on("console", lambda line: line.type == "warning" and faults.append(line.text))
        tab.on("request", lambda asked: asked.url.startswith(origin) or faults.append(asked.url))
        tab.goto(url)
        page = Page(tab)
        page.wait_for_text("#status", status)
        yield page
        assert not faults
