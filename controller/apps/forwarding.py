"""Who forwards the hosts' traffic: Spantree, or another app on Spantree's tree."""

import os
from collections.abc import Iterator
from typing import Literal, cast, get_args

from controller.config import ConfigError
from controller.config.errors import either, quoted

VARIABLE = "SPANTREE_FORWARDING"
Setting = Literal["auto", "app", "spantree"]


def configured() -> Setting:
    text = os.environ.get(VARIABLE, "").strip().lower() or "auto"
    if text not in get_args(Setting):
        raise ConfigError(f"{VARIABLE} is {quoted(text)}; it must be {either(get_args(Setting))}")
    return cast(Setting, text)


class Forwarding:
    """An app forwards if it floods or handles table misses, and shows no sign of knowing us."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._evidence: dict[str, str] = {}
        self._aware: set[str] = set()
        self._doubts: dict[str, dict[str, str]] = {}  # by app and topic

    def knows_us(self, app: str) -> None:
        self._aware.add(app)

    def knows_nothing(self, app: str) -> None:
        self._aware.discard(app)

    def forwards(self, app: str, evidence: str) -> None:
        """`evidence` completes "it ...", as "floods" does."""
        self._evidence.setdefault(app, evidence)

    def doubts(self, app: str, topic: str, evidence: str | None) -> None:
        """A sign that the app means to drop what Spantree would forward. None takes it back."""
        if evidence:
            self._doubts.setdefault(app, {}).setdefault(topic, evidence)
        else:
            self._doubts.get(app, {}).pop(topic, None)

    def warnings(self) -> Iterator[str]:
        for app, signs in self._doubts.items() if self._setting == "auto" else ():
            if signs and app not in self._aware and not self.by_app:
                yield (
                    f"{app} {next(reversed(signs.values()))}, but Spantree forwards whatever the "
                    f"app's flows do not match. Set {VARIABLE}=app to have that dropped, or "
                    f"{VARIABLE}=spantree if it is what you want"
                )

    @property
    def by_app(self) -> bool:
        if self._setting == "auto":
            return not self._evidence.keys() <= self._aware
        return self._setting == "app"

    def confines_floods_of(self, app: str) -> bool:
        """An app that was written for Spantree, and floods all the same, means it."""
        return self.by_app or app not in self._aware

    def sentence(self) -> str:
        if self._setting != "auto":
            who = "Other apps forward, on the tree" if self.by_app else "Spantree forwards"
            return f"{who}, as {VARIABLE}={self._setting} says."
        for app, evidence in self._evidence.items():
            if app not in self._aware:
                return (
                    f"{app} forwards, on the tree, since it {evidence}. "
                    f"Set {VARIABLE}=spantree to have Spantree forward."
                )
        return (
            "Spantree forwards whatever the other apps' flows leave to it. "
            f"Set {VARIABLE}=app to leave all forwarding to them."
        )
