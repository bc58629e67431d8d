"""The OpenFlow channel over TLS, by the launcher's own flags, as docs/install.md describes it."""

import pytest

from tests.live.harness import LiveLab, wait_until
from topologies.lab.launcher import OPENFLOW_PORT
from topologies.lab.ovs import vsctl
from topologies.lab.system import run


def identity(folder, name):
    """A private key and a certificate signed with it."""
    key, certificate = f"{folder}/{name}.key", f"{folder}/{name}.crt"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name}".split()
    run("openssl", *request, "-keyout", key, "-out", certificate)
    return key, certificate


@pytest.mark.parametrize("framework", ["ryu", "os-ken"])
def test_only_trusted_switches_connect_and_they_fail_over(
    start_lab, framework, tmp_path, monkeypatch
):
    key, certificate = identity(tmp_path, "controller")
    trusted, stranger = identity(tmp_path, "switches"), identity(tmp_path, "stranger")
    flags = ["--ctl-privkey", key, "--ctl-cert", certificate, "--ca-certs", trusted[1]]
    flags += ["--ofp-ssl-listen-port", str(OPENFLOW_PORT)]
    monkeypatch.setattr(LiveLab, "target", lambda *_: f"ssl:127.0.0.1:{OPENFLOW_PORT}")
    lab = start_lab("triangle", wait=False, framework=framework, flags=flags)
    lab.controllers[1].wait_answering()

    vsctl("set-ssl", *stranger, certificate)
    wait_until(lambda: "unknown ca" in (lab.folder / "ovs-vswitchd.log").read_text())
    assert not lab.state()["bridges"]
    # The launcher reports each refusal by a traceback, which would fail the test.
    vsctl("set-ssl", *trusted, certificate)
    lab.wait_converged()
    assert "CERTIFICATE_VERIFY_FAILED" in lab.log()
    lab.controllers[1].log.write_text("")

    assert lab.pingall()
    lab.cut("s1:1")
    lab.wait_for_roles({"s2:1": "disabled", "s2:2": "root"})
    assert lab.pingall()
