"""Turns a network file's `commands` and `commands_file` into keys."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from controller.config import numbering
from controller.config.commands import interpreter, recognition, region, transcript
from controller.config.commands.context import Context
from controller.config.commands.draft import Draft
from controller.config.commands.grammar import CommandError, Match, Mismatch
from controller.config.commands.other_systems import OtherSystem
from controller.config.commands.session import Session
from controller.config.commands.views import skipped_lines
from controller.config.decoding import read_text, tidy
from controller.config.errors import ConfigError, KeyPath, Problem, invalid
from controller.config.interfaces import same
from controller.config.layers import SCRIPT_KEYS, Keys, overlay
from controller.config.network import Network
from controller.config.resolve import tree_priority
from controller.protocol.vlans import Vlans
from controller.text import printable

MAX_LINES = 500_000  # in a whole network

Place = Callable[[], str]  # words a line's place, which is too slow to work out in advance


class _Text(NamedTuple):
    lines: list[str]
    origin: recognition.Origin
    place: Callable[[int], str]


@dataclass
class _Run:
    """One bridge's commands, run once."""

    session: Session
    origins: list[tuple[KeyPath, Match, Place]] = field(default_factory=list)
    warnings: dict[str, Place] = field(default_factory=dict)

    @property
    def own(self) -> Keys:
        return self.session.draft.own


class Scripts:
    """Remembers which line set which key, since some faults only show in the whole network."""

    def __init__(self, folder: Path, place_of_line: Callable[[KeyPath, int], str]) -> None:
        self._folder = folder
        self._place_of_line = place_of_line
        self._lines_read = 0
        self._texts: dict[KeyPath, list[_Text]] = {}
        self._runs: dict[KeyPath, _Run] = {}
        self._existing: Vlans | None = None

    @property
    def warnings(self) -> list[str]:
        runs = self._runs.values()
        return [f"{place()}: {text}" for run in runs for text, place in run.warnings.items()]

    def folded_in(self, document: Keys) -> Keys:
        """A range of VLANs means those that exist, which is known only after a first reading."""
        folded = self._fold_all(document)
        if not any(run.session.met_a_range for run in self._runs.values()):
            return folded
        self._existing = Network(numbering.with_wired_names(folded)).pvst_vlans
        return self._fold_all(document)

    def _fold_all(self, document: Keys) -> Keys:
        wired = numbering.wired_ports(document)
        defaults = self._fold(("defaults",), {}, document.get("defaults") or {}, numbering.Wired())
        if "mac" in defaults:
            raise invalid(("defaults", "mac"), "only a single bridge can be given an address")
        written = {name: keys or {} for name, keys in (document.get("bridges") or {}).items()}
        bridges = {
            name: self._fold(("bridges", name), defaults, keys, wired[name])
            for name, keys in written.items()
        }
        # Cisco's `root primary` looks at the other bridges, so it runs after them, in file order.
        late = [path[1] for path, run in self._runs.items() if path[1:] and run.session.sought_root]
        rivals = (
            [overlay(defaults, bridges[name]) for name in bridges.keys() - late] if late else []
        )
        for name in late:
            path = ("bridges", name)
            bridges[name] = self._fold(path, defaults, written[name], wired[str(name)], rivals)
            rivals.append(overlay(defaults, bridges[name]))
        return document | {"defaults": defaults, "bridges": bridges}

    def blame(self, problem: Problem) -> str | None:
        """The message for a problem that a command caused."""
        if len(problem.path) < 2 or problem.path in self._runs:  # no single line caused it
            return None
        for run in self._runs.values():
            for path, match, place in reversed(run.origins):
                if path[: len(problem.path)] == problem.path:
                    return f"{place()}: {match.error(problem.cause)}"
        return None

    def _fold(
        self,
        path: KeyPath,
        inherited: Keys,
        keys: Keys,
        wired: numbering.Wired,
        rivals: Iterable[Keys] = (),
    ) -> Keys:
        """Port numbers depend on every name, and some lines on the final mode.

        Neither is known before the last line, so where a guess was wrong, the lines run again.
        """
        if keys.keys().isdisjoint(SCRIPT_KEYS):
            return keys
        if path not in self._texts:
            self._texts[path] = [self._read(path, k, keys[k]) for k in SCRIPT_KEYS if keys.get(k)]
        own = {key: keys[key] for key in keys if key not in SCRIPT_KEYS}
        vendor = next(filter(None, (text.origin.vendor for text in self._texts[path])), None)
        stated = overlay(inherited, own).get("vendor", "")
        if vendor and (stated == "" or (stated, vendor) == ("cisco", "nxos")):
            own = {"vendor": vendor} | {key: own[key] for key in own if key != "vendor"}

        def lowest(tree: int) -> int | None:
            return min((tree_priority(rival, tree) for rival in rivals), default=None)

        start = partial(
            Session, context=Context(), lowest_other_priority=lowest, existing=self._existing
        )
        run = self._run(path, start(Draft(inherited, own)))
        bridge, guessed = overlay(inherited, own), numbering.port_names(run.own)
        numbers = numbering.numbers_for(guessed.values(), bridge, wired)
        known = numbering.port_names(bridge)
        right = all(n in known or same(name, numbers.get(n, "")) for n, name in guessed.items())
        if not right or run.session.misjudged_mode:
            draft = Draft(inherited, numbering.with_names(own, bridge, {} if right else numbers))
            run = self._run(path, start(draft, final_mode=run.session.mode))
        self._runs[path] = run
        return run.own

    def _read(self, path: KeyPath, key: str, value: str) -> _Text:
        path = (*path, key)
        file = self._folder / value.replace("\\", "/") if key == "commands_file" else None
        try:
            text = read_text(file) if file else tidy(value)
            origin = recognition.identify(text)
        except OtherSystem as error:
            raise invalid(
                path, f"{printable(str(file))}: {error}" if file else str(error)
            ) from None
        except ConfigError as error:
            raise invalid(path, str(error)) from None
        lines = text.split("\n")
        self._lines_read += len(lines)
        if self._lines_read > MAX_LINES:
            raise invalid(path, f"over the limit of {MAX_LINES} command lines")

        def place(index: int) -> str:
            return (
                f"{printable(str(file))}:{index + 1}" if file else self._place_of_line(path, index)
            )

        return _Text(lines, origin, place)

    def _run(self, path: KeyPath, session: Session) -> _Run:
        run, pending = _Run(session), None
        for text in self._texts[path]:
            session.context = Context.of_script(text.origin, skipped=0, region=pending)
            _run_text(run, path, text)
            pending = session.context.region
        if conflict := session.mode_conflict():
            place = next(place for _, match, place in run.origins if match is conflict[0])
            raise ConfigError(f"{place()}: {conflict[1]}")
        if pending is not None:
            run.warnings[region.NOT_ACTIVATED] = lambda: printable(".".join(map(str, path)))
            session.draft.put(("inactive_region",), pending or None)
        return run


def _run_text(run: _Run, path: KeyPath, text: _Text) -> None:
    session, context = run.session, run.session.context
    first_skipped = None
    if not any(map(str.strip, text.lines)):
        run.warnings["there are no commands here"] = partial(text.place, 0)
    if text.origin.doubt and "enabled" not in session.draft.keys:
        run.warnings[text.origin.doubt] = partial(text.place, 0)
    for line in text.origin.implied if session.vendor == text.origin.vendor else ():
        interpreter.run(session, line)
    for index, line in enumerate(text.lines):
        place = partial(text.place, index)
        if transcript.was_not_run(text.lines, index):
            context.passing = "output"
            continue
        try:
            match = interpreter.run(session, line)
        except CommandError as error:
            if (
                isinstance(error, Mismatch)
                and error.unfinished
                and transcript.was_typed_again(text.lines, index)
            ):
                continue
            raise ConfigError(f"{place()}: {error}") from None
        if match:
            run.origins += [((*path, *key), match, place) for key in session.draft.touched or [()]]
        elif context.skipped and not first_skipped:
            first_skipped = place
        for warning in session.warnings:
            run.warnings.setdefault(warning, place)
        session.draft.touched.clear()
        session.warnings.clear()
    if context.activates_on_leaving and context.region is not None:
        region.put_into_force(session)
    if context.banner:
        last = partial(text.place, len(text.lines) - 1)
        what = "macro" if context.banner == "@" else "banner"
        run.warnings[f"a {what} is never closed, so every line after its start was skipped"] = last
    if first_skipped and context.skipped:
        run.warnings[f"{skipped_lines(context.skipped)}, starting with this one"] = first_skipped
