import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from controller.api.address import Address
from controller.api.backend import Backend
from controller.api.routes import create_app
from controller.config import parse_network
from topologies.networks import resolve
from topologies.simulator import Simulator
from topologies.simulator.playback import Playback


class Api:
    """The routes over a converged simulator, with no socket between."""

    def __init__(self, network, listening=None, *, bare=False):
        network = parse_network(network) if isinstance(network, dict) else resolve(network)
        self.simulator = Simulator(network)
        playback = None if bare else Playback(self.simulator)
        self.backend = Backend(self.simulator.runtime, wires=playback, clock=playback)
        self.app = create_app(self.backend, listening or Address())
        self.http = self.app.test_client()
        self.token = {"Authorization": f"Bearer {self.backend.token.secret}"}
        assert self.simulator.converge()

    def get(self, path):
        response = self.http.get(path)
        assert response.status_code == 200, response.text
        return response.json or response.text

    def change(self, method, path, body=None):
        response = self.http.open(path, method=method, json=body, headers=self.token)
        assert self.simulator.converge()
        return response

    def tree(self, bridge):
        return self.get("/api/state")["bridges"][bridge]["trees"]["0"]


@pytest.fixture
def start_api():
    return Api


@pytest.fixture
def api():
    return Api("triangle")


class Web:
    """`spantree simulate --web` in a process of its own."""

    def __init__(self, process):
        self.process = process
        self.url = next(word for line in process.stdout for word in line.split() if "://" in word)
        self.address = Address(port=urlsplit(self.url).port)

    def spantree(self, *arguments, **environment):
        return subprocess.run(
            _command("", *arguments),
            env={**os.environ, "SPANTREE_API": str(self.address), **environment},
            capture_output=True,
            text=True,
        )


def _command(prelude, *arguments):
    # A test run in the background passes on an ignored SIGINT, and the server would never end.
    ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    script = f"{ctrl_c}\n{prelude}\nfrom topologies.cli.main import main; main()"
    return [sys.executable, "-c", script, *arguments]


@contextmanager
def _running(command, environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env={**os.environ, **environment}, **pipes) as process:
        try:
            yield Web(process)
        finally:
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[1] == ""


@pytest.fixture
def start_web(tmp_path):
    def start(network, *flags, prelude="", **environment):
        if isinstance(network, dict):
            (tmp_path / "network.json").write_text(json.dumps(network))
            network = str(tmp_path / "network.json")
        command = _command(prelude, "simulate", network, "--web", *flags)
        return stack.enter_context(_running(command, {"SPANTREE_API": "0", **environment}))

    with ExitStack() as stack:
        yield start
