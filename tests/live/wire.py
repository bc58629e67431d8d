"""Raw frames on a lab's cables: sending, capturing, and decoding with tshark."""

import socket
import struct
import subprocess

ETH_P_ALL, SOL_PACKET, PACKET_AUXDATA, SO_RCVBUFFORCE = 3, 263, 8, 33
TP_STATUS_VLAN_VALID = 1 << 4
BPDU_ADDRESSES = (bytes.fromhex("0180c2000000"), bytes.fromhex("01000ccccccd"))


def ethernet(to="ff:ff:ff:ff:ff:ff", source="02:aa:00:00:00:01", payload=b"", vlan=None):
    """A frame of an experimental type, which no host answers."""
    tag = b"" if vlan is None else struct.pack("!HH", 0x8100, vlan)
    addresses = bytes.fromhex((to + source).replace(":", ""))
    return (addresses + tag + b"\x88\xb7" + payload).ljust(60, b"\0")


def is_bpdu(frame):
    return frame[:6] in BPDU_ADDRESSES


def send(interface, frames):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind((interface, 0))
        for frame in frames:
            sender.send(frame)


class Capture:
    """Everything that crosses an interface from now on, VLAN tags included."""

    def __init__(self, interface, folder):
        self._folder = folder
        self._frames = []
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        self._socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        self._socket.bind((interface, ETH_P_ALL))

    def close(self):
        self._socket.close()

    def frames(self, direction=None):
        """Those so far; with "in" or "out", only those that the interface received or sent."""
        self._drain()
        return [frame for way, frame in self._frames if direction in (None, way)]

    def bpdus(self, direction=None):
        return list(filter(is_bpdu, self.frames(direction)))

    def count(self, payload, direction="in"):
        return sum(payload in frame for frame in self.frames(direction))

    def clear(self):
        self._drain()
        self._frames.clear()

    def tshark(self, *fields, where="stp", direction=None, options=()):
        """A dict of the fields, as text, for each frame that passes the display filter."""
        path = self._folder / "capture.pcap"
        with path.open("wb") as file:
            file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
            for frame in self.frames(direction):
                file.write(struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame)
        command = ["tshark", "-n", "-r", path, "-Y", where, "-T", "fields", *options]
        command += [word for field in fields for word in ("-e", field)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [dict(zip(fields, row.split("\t"), strict=True)) for row in output.splitlines()]

    def _drain(self):
        for _ in range(100_000):  # a storm would never let this end
            try:
                frame, control, _, address = self._socket.recvmsg(65535, 64)
            except BlockingIOError:
                return
            except OSError:  # said once, when the interface goes down
                continue
            status, _, _, _, _, tag, kind = struct.unpack("@IIIHHHH", control[0][2])
            if status & TP_STATUS_VLAN_VALID:  # the kernel has taken the tag out
                frame = frame[:12] + struct.pack("!HH", kind or 0x8100, tag) + frame[12:]
            self._frames.append(("out" if address[2] == socket.PACKET_OUTGOING else "in", frame))
