"""Mininet tells a controller neither of its switches nor when they have started; these do.

They wrap three of Mininet's methods, and change nothing for a network with another controller.
"""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from functools import wraps
from typing import Any
from weakref import WeakSet

from mininet.link import Link
from mininet.log import warn
from mininet.net import Mininet
from mininet.node import OVSSwitch

from topologies.scripted.node import SpantreeController
from topologies.scripted.survey import all_switches
from topologies.scripted.switches import finish_checksums, long_commands

_started: WeakSet[Any] = WeakSet()
_adopted: WeakSet[Any] = WeakSet()
_starting: WeakSet[Any] = WeakSet()  # networks that are inside `start`
_unawaited: WeakSet[SpantreeController] = WeakSet()


def install() -> None:
    if hasattr(Mininet.start, "waits_for_spantree"):
        return
    start_network, start_switch, make_link = Mininet.start, OVSSwitch.start, Link.__init__

    @wraps(start_network)
    def network_start(net: Any, *arguments: Any, **options: Any) -> Any:
        _starting.add(net)
        try:
            result = start_network(net, *arguments, **options)
        finally:
            _starting.discard(net)
        _wait()
        return result

    @wraps(start_switch)
    def switch_start(switch: Any, controllers: Sequence[Any]) -> Any:
        ours = [each for each in controllers if isinstance(each, SpantreeController)]
        # Only controllers that elect one of themselves can share a switch.
        if len(ours) > 1 and not os.environ.get("SPANTREE_ETCD"):
            warn(f"*** {switch.name} calls only {ours[0].name}: two Spantrees cannot share it\n")
            controllers = [each for each in controllers if each not in ours[1:]]
            del ours[1:]
        for controller in ours:
            controller.adopt(switch)
            _adopted.add(switch)
            if switch not in _started:
                _unawaited.add(controller)
        with long_commands(switch) if ours else nullcontext():
            result = start_switch(switch, controllers)
        _started.add(switch)
        # A script that starts its switches one by one waits in the last.
        if _unawaited and not (_starting or switch.batch) and _all_have_started():
            _wait()
        return result

    @wraps(make_link)
    def link_init(link: Any, *arguments: Any, **options: Any) -> None:
        make_link(link, *arguments, **options)
        if any(each.shell for each in _adopted):  # it is added to a network that runs
            finish_checksums([link])

    vars(network_start)["waits_for_spantree"] = True
    Mininet.start, OVSSwitch.start, Link.__init__ = network_start, switch_start, link_init


def _all_have_started() -> bool:
    return all(each in _started for each in all_switches() if isinstance(each, OVSSwitch))


def _wait() -> None:
    while _unawaited:
        _unawaited.pop().wait_ready()
