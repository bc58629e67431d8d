"""Ryu's `stplib` interface, served by Spantree: `from controller import stplib`. Public."""

from controller.apps.proxy.stp_library import (
    DESIGNATED_PORT,
    NON_DESIGNATED_PORT,
    PORT_STATE_BLOCK,
    PORT_STATE_DISABLE,
    PORT_STATE_FORWARD,
    PORT_STATE_LEARN,
    PORT_STATE_LISTEN,
    ROOT_PORT,
    EventPacketIn,
    EventPortStateChange,
    EventTopologyChange,
    Stp,
)

__all__ = [
    "DESIGNATED_PORT",
    "NON_DESIGNATED_PORT",
    "PORT_STATE_BLOCK",
    "PORT_STATE_DISABLE",
    "PORT_STATE_FORWARD",
    "PORT_STATE_LEARN",
    "PORT_STATE_LISTEN",
    "ROOT_PORT",
    "EventPacketIn",
    "EventPortStateChange",
    "EventTopologyChange",
    "Stp",
]
