"""The network file: one validated model, and its readers. Private; the file's format is public."""

from controller.config.errors import ConfigError
from controller.config.files import dump_network, load_network, parse_network, save_network
from controller.config.network import Network
from controller.config.wiring import Host, Wiring

__all__ = [
    "ConfigError",
    "Host",
    "Network",
    "Wiring",
    "dump_network",
    "load_network",
    "parse_network",
    "save_network",
]
