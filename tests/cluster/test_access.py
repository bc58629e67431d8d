"""Users, tokens and certificates, against a real etcd."""

import pytest

from controller.cluster.etcd import Etcd
from controller.config import ConfigError
from tests.cluster.group import b64, campus
from tests.live.harness import wait_until
from topologies.lab.system import run

pytestmark = pytest.mark.live

USER = {"ETCDCTL_USER": "spantree:sesame"}


def certify(folder, name, subject, *signer):
    key, certificate = str(folder / f"{name}.key"), str(folder / f"{name}.crt")
    new = "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"
    names = "-subj", subject, "-addext", "subjectAltName=IP:127.0.0.1"
    run("openssl", *new, *names, "-keyout", key, "-out", certificate, *signer)
    return certificate, key


@pytest.mark.parametrize("kind", ["simple", "jwt"])
def test_a_token_that_etcd_no_longer_takes_is_renewed_unnoticed(start_group, tmp_path, kind):
    certificate, key = certify(tmp_path, "tokens", "/O=test")
    options = f",pub-key={certificate},priv-key={key},sign-method=ES256" if kind == "jwt" else ""
    group = start_group(auth_token=kind + options)
    group.require_users()
    first, second = group.leader(campus(2), **USER), group.member(**USER)
    second.wait_for(first.network)
    token = group.ask("auth/authenticate", name="root", password="sesame")["token"]
    group.session.headers["Authorization"] = token
    group.ask("auth/user/changepw", name="spantree", password="sesame")  # ends the user's tokens
    assert second.consult().trouble is None
    first.membership.store(changed := first.network.patched("s1", {"priority": 4096}))
    second.wait_for(changed)


def test_a_token_that_has_expired_is_renewed_unnoticed(start_group, tmp_path):
    certificate, key = certify(tmp_path, "tokens", "/O=test")
    options = f"pub-key={certificate},priv-key={key},sign-method=ES256,ttl=2s"
    group = start_group(auth_token=f"jwt,{options}")
    group.require_users()
    first = group.leader(campus(2), **USER)
    later = group.ask("auth/authenticate", name="root", password="sesame")["token"]
    probe = {"json": {"key": b64("any")}, "headers": {"Authorization": later}, "timeout": 30}
    wait_until(lambda: not group.session.post(f"{group.url}/v3/kv/range", **probe).ok)

    asked = []
    first.before = asked.append
    first.membership.store(changed := first.network.patched("s1", {"priority": 4096}))
    assert any("password" in body for body in asked)
    assert first.consult().trouble is None
    group.member(**USER).wait_for(changed)


def test_a_user_may_be_given_before_etcd_asks_for_one(group):
    first = group.leader(campus(2), **USER)
    group.require_users()
    first.patch(priority=4096)
    group.member(**USER).wait_for(first.network)


def test_a_certificate_with_a_common_name_gets_a_remedy_that_works(start_group, tmp_path):
    authority, secret = certify(tmp_path, "ca", "/CN=ca")
    signer = "-CA", authority, "-CAkey", secret
    named = certify(tmp_path, "named", "/CN=spantree", *signer)
    nameless = certify(tmp_path, "nameless", "/O=spantree", *signer)
    url = "https://127.0.0.1:12379"
    group = start_group(
        listen_client_urls=url,
        advertise_client_urls=url,
        cert_file=named[0],
        key_file=named[1],
        trusted_ca_file=authority,
        client_cert_auth=True,
    )
    group.session.verify, group.session.cert = authority, nameless

    def files(pair):
        return {"ETCDCTL_CACERT": authority, "ETCDCTL_CERT": pair[0], "ETCDCTL_KEY": pair[1]}

    without_users = group.leader(campus(2), **files(named))
    without_users.membership.resign()
    group.require_users()
    group.url += ",https://127.0.0.1:12378"  # a server that is down must not hide the remedy
    for user in USER, {}:
        assert "ETCDCTL_CERT one that has no CN" in group.member(**files(named), **user).trouble()
    assert "set ETCDCTL_USER" in group.member(**files(nameless)).trouble()
    group.leader(campus(2), **files(nameless), **USER).patch(priority=4096)


def test_a_certificate_without_its_key_is_refused():
    with pytest.raises(ConfigError, match="set both"):
        Etcd("https://127.0.0.1", {"ETCDCTL_CERT": __file__})
