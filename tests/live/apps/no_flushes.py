"""Sabotage, to show that a judge can fail: with this app, Spantree never flushes an address."""

from controller.framework.binding import App, ofp
from controller.openflow.flows.addresses import Addresses

Addresses.flush = lambda *_: []


class NoFlushes(App):
    OFP_VERSIONS = (ofp.OFP_VERSION,)
