"""A real etcd, and controllers' memberships without the controllers."""

import base64
import time

import requests

from controller.cluster.etcd import Etcd
from controller.cluster.membership import Membership
from controller.config import parse_network
from tests.live.harness import wait_until
from topologies.lab import etcd

HEAD = "/spantree/default/network"


def b64(data):
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def campus(bridges, label=lambda port: f"GigabitEthernet0/0/{port}"):
    def ports():
        return {p: {"name": label(p), "access": 10 + p, "edge": True} for p in range(1, 49)}

    return parse_network({"bridges": {f"s{n + 1}": {"ports": ports()} for n in range(bridges)}})


class Group:
    def __init__(self, folder, flags):
        quick = {"heartbeat-interval": 10, "election-timeout": 50, "bcrypt-cost": 4}
        named = {name.replace("_", "-"): value for name, value in flags.items()}
        self.server = etcd.Etcd(folder, quick | named)
        self.url = named.get("listen-client-urls", self.server.url)
        self.session = requests.Session()
        self.session.trust_env = False

    def ask(self, path, **body):
        answer = self.session.post(f"{self.url}/v3/{path}", json=body, timeout=30)
        assert answer.ok, answer.text
        return answer.json()

    def put(self, key, value):
        self.ask("kv/put", key=b64(key), value=b64(value))

    def delete(self, key):
        self.ask("kv/deleterange", key=b64(key))

    def stored(self):
        found = self.ask("kv/range", key=b64(HEAD), range_end=b64(f"{HEAD}0")).get("kvs", ())
        return {base64.b64decode(kv["key"]).decode(): base64.b64decode(kv["value"]) for kv in found}

    def revision(self):
        return int(self.ask("kv/range", key=b64("any"))["header"]["revision"])

    def require_users(self):
        """The user `spantree` gets what the manual asks for, and no more."""
        for name in "root", "spantree":
            self.ask("auth/user/add", name=name, password="sesame")
            self.ask("auth/role/add", name=name)
            self.ask("auth/user/grant", user=name, role=name)
        keys = {"key": b64("/spantree/default/"), "range_end": b64("/spantree/default0")}
        self.ask("auth/role/grant", name="spantree", perm={"permType": "READWRITE", **keys})
        self.ask("auth/enable")

    def member(self, network=None, **environment):
        return Member(self.url, network or parse_network({}), environment)

    def leader(self, network=None, **environment):
        member = self.member(network, **environment)
        member.wait_elected()
        return member


class Member:
    """`sent` and `received` count bytes. `before` and `after` see each request, and may raise."""

    def __init__(self, url, network, environment):
        self.network = network
        self.sent = self.received = 0
        self.before = self.after = lambda _body: None
        connection = Etcd(url, environment)
        session = connection._clients[0].session
        post = session.post

        def watched(url, json, **_):
            self.before(json)
            # Nothing renews a lease while a test works, and its machine may be slow.
            answer = post(url, json={"TTL": 600} if "TTL" in json else json, timeout=30)
            self.sent += len(answer.request.body)
            self.received += len(answer.content)
            self.after(json)
            return answer

        session.post = watched
        self.membership = Membership(connection, "default", "member", time.monotonic)

    def consult(self):
        standing = self.membership.consult(self.network)
        self.network = standing.network or self.network
        return standing

    def wait(self, condition):
        return wait_until(lambda: condition(standing := self.consult()) and standing)

    def wait_elected(self):
        self.wait(lambda standing: standing.elected and not standing.trouble)

    def wait_for(self, network):
        self.wait(lambda standing: self.network == network and not standing.trouble)

    def trouble(self):
        return self.wait(lambda standing: standing.trouble).trouble

    def apply(self, network):
        self.consult()
        self.membership.store(network)
        self.network = network

    def patch(self, bridge="s1", **keys):
        self.apply(self.network.patched(bridge, keys))
