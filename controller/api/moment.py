"""What the page shows of one step of a simulation."""

from typing import Literal, TypedDict

# A "notice" makes no offer to compare: a TCN, or an agreement.
Verdict = Literal["better", "same", "worse", "notice", "unread", "lost"]


class CrossingView(TypedDict):
    sender: str  # "s1:2"
    receiver: str | None  # None: a host
    title: str
    label: str
    verdict: Verdict
    sentences: list[str]
    fields: list[list[str]]


class TimerView(TypedDict):
    bridge: str
    port: int | None
    title: str
    name: str
    seconds: int
    kind: Literal["state", "age", "other"]  # the first two are drawn on the port


class Moment(TypedDict):
    bpdus: list[CrossingView]
    timers: list[TimerView]
    left_out: int


class Mark(TypedDict):
    time: float
    text: str


class Position(TypedDict):
    step: int
    end: float
    marks: list[Mark]
    look_ahead: bool
