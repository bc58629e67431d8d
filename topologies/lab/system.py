"""Programs, processes, ports and network namespaces."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from topologies.errors import GaveUp, LabError

T = TypeVar("T")

LOOPBACK = "127.0.0.1"


def run(*command: str, stdin: str = "") -> str:
    """The program's output. It has a session of its own, so Ctrl-C does not reach it."""
    try:
        result = subprocess.run(
            command, input=stdin, capture_output=True, text=True, start_new_session=True
        )
    except FileNotFoundError:
        raise LabError(f"{command[0]} is missing; `spantree doctor` says what to do") from None
    if result.returncode:
        cause = "; ".join(result.stderr.strip().splitlines()[:3]) or f"status {result.returncode}"
        raise LabError(f"{command[0]} failed: {cause}")
    return result.stdout


def succeeds(*command: str) -> bool:
    try:
        run(*command)
    except LabError:
        return False
    return True


def python_main(module: str, *, name: str = "spantree", after: str = "sys") -> list[str]:
    """The command that calls `module.main()` in this Python, having imported `after`.

    Not `python -m`: it searches the current folder first, where a `controller.py` would hide ours.
    """
    setup = f"import sys; sys.path = [p for p in sys.path if p]; sys.argv[0] = {name!r}"
    return [sys.executable, "-c", f"{setup}; import {after}; from {module} import main; main()"]


def ip_batch(commands: Iterable[str]) -> None:
    run("ip", "-batch", "-", stdin="".join(f"{command}\n" for command in commands))


class Daemon:
    """A program that logs to a file, and that ends with this process however that ends."""

    def __init__(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self.log = log
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "TERM", *command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, **(environment or {})},
                start_new_session=True,
            )

    def check(self, name: str) -> None:
        """Raises LabError, with the end of the log, if the program has ended."""
        if self.process.poll() is not None:
            tail = self.log.read_text(errors="replace").splitlines()[-15:]
            raise LabError("\n".join([f"{name} has stopped; its log ends:", *tail]))

    def stop(self) -> None:
        self.process.terminate()
        self.process.send_signal(signal.SIGCONT)
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def wait_until(condition: Callable[[], T | None], timeout: float, what: str) -> T:
    """The first true value of `condition`. A costly or long-awaited one is asked less often."""
    start = time.monotonic()
    while True:
        began = time.monotonic()
        if value := condition():
            return value
        now = time.monotonic()
        if now > start + timeout:
            raise GaveUp(f"gave up waiting for {what} after {timeout:g} s")
        time.sleep(min(0.5, max(0.02, 2 * (now - began), (now - start) / 25)))


def is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=_family(host)).close()
    except OSError:
        return False
    return True


def free_port(host: str, preferred: int, taken: Iterable[int] = ()) -> int:
    """The first port from `preferred` on that nothing listens on."""
    for port in range(preferred, min(preferred + 1000, 65536)):
        if port not in taken and is_free(host, port):
            return port
    raise LabError(f"cannot listen on {host}, on port {preferred} or any near it")


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignores Ctrl-C and its like meanwhile, so that cleaning up runs to its end."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = [signal.signal(number, lambda *_: None) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def exit_on_termination() -> None:
    """Makes SIGTERM and a closed terminal unwind the stack, as Ctrl-C does."""

    def leave(number: int, _frame: object) -> None:
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, leave)
    signal.signal(signal.SIGHUP, leave)


def write_setting(path: str, value: str) -> None:
    """Sets a kernel parameter, where this kernel has it."""
    with suppress(OSError):
        Path(path).write_text(value)


def call_libc(function: str, *arguments: int) -> None:
    """For `setns` and `unshare`, which `os` has only from Python 3.12."""
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")


@contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Puts this thread in that process's network namespace. Sockets made meanwhile stay there."""
    with open("/proc/thread-self/ns/net") as home, open(f"/proc/{pid}/ns/net") as visited:
        call_libc("setns", visited.fileno(), 0)
        try:
            yield
        finally:
            call_libc("setns", home.fileno(), 0)
