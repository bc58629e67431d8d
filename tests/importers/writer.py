"""Writes eNSP projects as eNSP does."""

import io
import re
import struct
import zipfile
from itertools import count, islice, pairwise

TABLE = 4096
_COUNTED = '<interface sztype="Ethernet" interfacename="{}" count="{}" />'
_LISTED = (
    '<interface category="Ethernet" type="GE" slotIndex="1" cardIndex="0" interfaceIndex="{}"/>'
)
_INTERFACES = {
    "S5700": _COUNTED.format("GE", 24),
    "S3700": _COUNTED.format("Ethernet", 22) + _COUNTED.format("GE", 2),
    "CE6800": "".join(map(_LISTED.format, range(20))),
    "AR2220": _COUNTED.format("GE", 1) + _COUNTED.format("GE", 2),
    "HUB": _COUNTED.format("Ethernet", 16),
    "PC": _COUNTED.format("Ethernet", 1),
    "Cloud": _COUNTED.format("GE", -3),
}


def configuration(*sections):
    return "\r\n#\r\n".join(["", "sysname Huawei", *sections, "return"]).replace("|", "\r\n ")


def zipped(text, name="vrpcfg.cfg", year=2020, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name, (year, 1, 1, 0, 0, 0)), text, method)
    return data.getvalue()


def flash(*files, startup=None, block=4096):
    """Of (name, data). A name of None leaves stale blocks, and one after "-" a deleted entry.

    An S5700 has blocks of 4096 bytes, and an S3700 of 1024.
    """
    memory = bytearray(struct.pack("<I", 0x80000000 | block).ljust(1 << 18, b"\xff"))
    free = count(2, 2)  # every other block, so that a long file is not in one piece

    def store(data, first=None):
        parts = [data[at : at + block] for at in range(0, len(data), block)] or [b""]
        numbers = [first or next(free), *islice(free, len(parts) - 1)]
        for number, part in zip(numbers, parts, strict=True):
            memory[TABLE + number * block : TABLE + number * block + len(part)] = part
        for number, following in pairwise(numbers):
            struct.pack_into("<I", memory, 8 * number + 4, 0xFF000000 | following)
        return numbers[0]

    def entry(name, data, state=0xFC):
        state = 0xF8 if name.startswith("-") else state
        size = 0 if state == 0xBC else len(data)
        return struct.pack("<B15xI8xI96s", state, size, store(data), name.lstrip("-").encode())

    if startup is None:  # where nothing is saved, the name's first byte is cleared
        saved = any(name == "vrpcfg.zip" for name, _ in files)
        startup = "flash:/vrpcfg.zip" if saved else "\0lash:/vrpcfg.zip"
    record = (bytes(128) + startup.encode()).ljust(772, b"\0")
    top = entry("src", entry("patchfile.src", record) + entry("patchfilenext.src", record), 0xBC)
    top += entry("compatible", b"", 0xBC)
    for name, data in files:
        top += entry(name, data) if name else entry("", data, 0)
    store(top, first=1)
    records, written = b"", 0
    for found in re.finditer(rb"(?s)[^\xff].*?(?=\xff{64})", memory):  # a shorter gap is kept
        records += struct.pack("<I4xI", found.start() - written, len(found[0]))
        records, written = records + found[0] + bytes(4), found.end()
    return b"eNSP" + records[4:] + struct.pack("<I", (32 << 20) - written)


class Project:
    def __init__(self, folder):
        self.path = folder / "lab.topo"
        self._devices, self._lines = [], []

    def add(self, name, model="S5700", *sections, ip="0.0.0.0", files=None):
        """Gives the device's id. Addresses rise in the order of adding."""
        number = len(self._devices) + 1
        device = f"0000000{number}-AB12-4cde"
        settings = f" -simpc_ip {ip}  -simpc_mask 255.255.255.0 " if model == "PC" else ""
        self._devices.append(
            f'<dev id="{device}" name="{name}" model="{model}" settings="{settings}" '
            f'system_mac="4C-1F-CC-00-00-{number:02X}"><slot>{_INTERFACES[model]}</slot></dev>'
        )
        if sections:
            saved = zipped(configuration(*sections))
            on_flash = model.startswith("S")
            files = (
                {"flash.efz": flash(("vrpcfg.zip", saved))} if on_flash else {"vrpcfg.zip": saved}
            )
        for file, data in (files or {}).items():
            (self.path.parent / device.upper()).mkdir(exist_ok=True)
            (self.path.parent / device.upper() / file).write_bytes(data)
        return device

    def join(self, source, target, *indexes):
        pairs = (f'<interfacePair srcIndex="{a}" tarIndex="{b}" />' for a, b in indexes)
        self._lines.append(
            f'<line srcDeviceID="{source}" destDeviceID="{target}">{"".join(pairs)}</line>'
        )

    def write(self, encoding="gbk", edit=str):
        lines = [
            '<?xml version="1.0" encoding="UNICODE" ?>',
            '<topo version="1.3.00"><devices>',
            *self._devices,
            "</devices><lines>",
            *self._lines,
            '</lines><txttips><txttip content="sys&#x0D;&#x0A;&#x1B;[42D" /></txttips></topo>',
        ]
        self.path.write_bytes(edit("\r\n".join(lines)).encode(encoding))
        return str(self.path)


def small_campus(folder):
    """A root, two access switches with a PC each, and a way round that is only 100 Mb/s."""

    def trunks(*names):
        return [f"interface {n}|port link-type trunk|port trunk allow-pass vlan 10" for n in names]

    access = "interface Ethernet0/0/1|port link-type access|port default vlan 10"
    uplinks = trunks("GigabitEthernet0/0/1", "GigabitEthernet0/0/2", "Ethernet0/0/2")
    project = Project(folder)
    left = project.add("接入 1", "S3700", "vlan batch 10", access, *uplinks)
    right = project.add("LSW1", "S3700", "vlan batch 10", access, *uplinks)
    core = project.add("SW1", "S5700", "vlan batch 10", "stp instance 0 root primary", *uplinks[:2])
    project.join(left, core, (22, 0))
    project.join(core, right, (1, 23))
    project.join(left, right, (1, 1))
    project.join(project.add("PC1", "PC", ip="192.168.1.1"), left, (0, 0))
    project.join(right, project.add("PC2", "PC", ip="192.168.1.2"), (0, 0))
    return project
