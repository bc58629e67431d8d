"""Ryu's sample, less its priorities for switches 2 and 3, so all systems have the same IDs."""

from typing import Any

from ryu.app import simple_switch_stp_13


class Sample(simple_switch_stp_13.SimpleSwitch13):  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stp.set_config({})
