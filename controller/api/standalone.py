"""The page as one file, in which recorded answers take the server's place."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Hashable, Sequence
from pathlib import Path

_STATIC = Path(__file__).parent / "static"
_STAND_INS = {"api.js": "recorded.js"}


class Record:
    """Answers by question and frame. Most never change, so only changes are kept."""

    def __init__(self) -> None:
        self.frames: list[dict[str, float]] = []
        self.answers: dict[str, int] = {}  # each different one as JSON, and its number
        self.changes: dict[Hashable, list[tuple[int, int]]] = {}  # frame and answer

    def add_frame(self, time: float, step: int, events: int, dwell: float) -> None:
        self.frames.append({"time": time, "step": step, "events": events, "dwell": dwell})

    def note(self, question: Hashable, answer: object) -> None:
        number = self.answers.setdefault(_json(answer), len(self.answers))
        changes = self.changes.setdefault(question, [])
        if not changes or changes[-1][1] != number:
            changes.append((len(self.frames) - 1, number))


def standalone_page(record: Record, events: Sequence[object]) -> str:
    """Users' text is only in the record, where base64 keeps it from being taken for markup."""
    document = {
        "frames": record.frames,
        "events": events,
        "answers": list(record.answers),
        "changes": list(record.changes.items()),
    }
    packed = _base64(gzip.compress(_json(document).encode(), mtime=0))
    imports = _json({"imports": _modules()})
    digest = _base64(hashlib.sha256(imports.encode()).digest())
    policy = (
        f"default-src 'none'; script-src data: 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<!-- This file includes Cytoscape.js.\n{_read('vendor/cytoscape.LICENSE')}-->\n"
        f"<style>\n{_read('page.css')}</style>"
    )
    start = _data_url('import "spantree/page.js";')
    scripts = (
        f'<script type="text/plain" id="record">{packed}</script>\n'
        f'<script type="importmap">{imports}</script>\n'
        f'<script type="module" src="{start}"></script>'
    )
    return (
        _read("index.html")
        .replace('<link rel="stylesheet" href="static/page.css">', head)
        .replace('<script type="module" src="static/page.js"></script>', scripts)
    )


def _modules() -> dict[str, str]:
    """A module in a data URL has no folder, so they find each other by name."""
    modules = {}
    for path in sorted(_STATIC.rglob("*.js")):
        name = path.relative_to(_STATIC).as_posix()
        if name not in _STAND_INS.values():
            source = _read(_STAND_INS.get(name, name))
            named = re.sub(r'(?m)^(import .* from ")\./', r"\1spantree/", source)
            modules[f"spantree/{name}"] = _data_url(named)
    return modules


def _read(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _data_url(script: str) -> str:
    return f"data:text/javascript;base64,{_base64(script.encode())}"


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
