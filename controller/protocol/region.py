"""A region's configuration identifier and its map of VLANs to trees."""

import hmac
import struct
from functools import lru_cache

from controller.protocol import vlans
from controller.protocol.bpdu import ConfigId
from controller.protocol.settings import Region
from controller.protocol.vlans import Vlans

_DIGEST_KEY = bytes.fromhex("13AC06A62E47FD51F95D2BA243CD0346")


def config_id(region: Region, mac: int) -> ConfigId:
    name = f"{mac:012x}" if region.name is None else region.name
    return ConfigId(name.encode()[:32], region.revision, _digest(tuple(region.instances.items())))


@lru_cache(maxsize=64)
def _digest(instances: tuple[tuple[int, Vlans], ...]) -> bytes:
    table = [0] * 4096
    for msti, members in instances:
        for vlan in vlans.each(members):
            table[vlan] = msti
    return hmac.digest(_DIGEST_KEY, struct.pack("!4096H", *table), "md5")


def cist_vlans(region: Region) -> Vlans:
    rest = vlans.ALL
    for members in region.instances.values():
        rest &= ~members
    return rest
