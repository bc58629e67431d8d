import gc
import time
from itertools import pairwise
from pathlib import Path

import eventlet
import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.api.address import Address
from controller.api.wires import LabSocket
from controller.config import load_network
from controller.insight.snapshot import snapshot

CHANGES = [
    ("PATCH", "/api/bridges/s3/config", {"priority": 0}),
    ("POST", "/api/bridges/s3/command", {"line": "stp priority 0", "context": {"view": "system"}}),
    ("POST", "/api/reload", {}),
    ("POST", "/api/save", {}),
    ("PUT", "/api/link", {"end": "s1:2", "up": False}),
    ("PUT", "/api/power", {"bridge": "s3", "on": False}),
    ("POST", "/api/playback", {"action": "pause"}),
]


def test_the_state_in_pieces_equals_the_state_in_one(start_api):
    api = start_api("fattree,4")
    assert api.get("/api/state") == snapshot(api.simulator.fabric)
    assert list(api.get("/api/state?bridge=s7")["bridges"]) == ["s7"]


def test_a_cut_and_a_repair_show_at_once(api):
    assert api.tree("s3")["root_port"] == 1
    api.change("PUT", "/api/link", {"end": "s1:2", "up": False})
    assert api.tree("s3")["root_port"] == 2
    assert any("s3:2: root" in event["text"] for event in api.get("/api/events")["events"])
    api.change("PUT", "/api/link", {"end": "s3:1", "up": True})
    assert api.tree("s3")["root_port"] == 1


def test_going_back_starts_another_run_and_the_version_still_grows(api):
    def move(**body):
        return api.http.post("/api/playback", json=body, headers=api.token)

    for bad in (-1, 1e9, "1", None, True):
        assert "time must be a number from 0 to" in move(action="seek", time=bad).json["error"]
    assert api.change("PUT", "/api/power", {"bridge": "s9", "on": False}).status_code == 404
    line = "snmp-agent target-host trap address udp-domain 127.0.0.1 params securityname hush"
    reply = api.change(
        "POST", "/api/bridges/s1/command", {"line": line, "context": {"view": "system"}}
    )
    before = api.get("/api/status")
    assert reply.json["ok"] and len(before["playback"]["marks"]) == 1
    assert "hush" not in str([before, api.get("/api/events")])

    assert move(action="seek", time=0).status_code == 200
    after = api.get("/api/status")
    assert after["time"] == 0 and after["version"] > before["version"]
    assert api.tree("s3")["root_port"] is None


def test_a_patch_applies_whole_or_not_at_all(api):
    before = api.get("/api/config")
    refused = api.change("PATCH", "/api/bridges/s3/config", {"priority": 0, "max_hops": 0})
    assert refused.status_code == 400 and "max_hops" in refused.json["error"]
    assert api.get("/api/config") == before and api.tree("s3")["root_port"] == 1

    api.change("PATCH", "/api/bridges/s3/config", {"priority": 0})
    assert api.tree("s3")["root_port"] is None
    api.change("PATCH", "/api/bridges/s3/config", {"priority": None})
    assert api.get("/api/config") == before and api.tree("s3")["root_port"] == 1


def test_commands_carry_their_context_and_only_changes_need_the_token(api):
    path = "/api/bridges/s3/command"
    assert "ALTE" in api.http.post(path, json={"line": "display stp brief"}).json["output"]
    context = api.change("POST", path, {"line": "system-view"}).json["context"]
    offered = api.http.post(
        "/api/bridges/s3/complete", json={"line": "stp pri", "context": context}
    )
    assert [word for word, _ in offered.json["completions"]] == ["priority"]
    assert api.change("POST", path, {"line": "stp priority 0", "context": context}).json["ok"]
    assert api.tree("s3")["root_port"] is None


def test_reload_returns_to_what_was_saved(api, tmp_path):
    api.backend.runtime.path = tmp_path / "network.yaml"
    api.change("PATCH", "/api/bridges/s3/config", {"priority": 0})
    api.change("POST", "/api/save")
    assert load_network(tmp_path / "network.yaml") == api.backend.runtime.network
    api.change("PATCH", "/api/bridges/s3/config", {"priority": 61440})
    api.change("POST", "/api/reload")
    assert api.tree("s3")["root_port"] is None


def test_a_path_joins_hosts_bridges_and_ports_in_the_hosts_vlan(start_api):
    api = start_api("campus")

    def route(query):
        return " ".join(api.get(f"/api/path?{query}")["sentences"])

    assert "s1" in route("from=h1&to=h3") and "s2" not in route("from=h1&to=h3")
    assert "s2" in route("from=h2&to=s4:4") and "s1" not in route("from=h2&to=s4:4")
    assert "s2" in route("from=s3&to=s4&vlan=20")


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("state?bridge=s9", 404, "the bridges are s1, s2, s3"),
        ("explain", 400, "'bridge' is missing"),
        ("explain?bridge=s1&port=x", 400, "port must be a number from 1 to 65534"),
        ("explain?bridge=s1&port=" + "9" * 5000, 400, "port must be a number"),
        ("explain?bridge=s1&port=77", 404, "77"),
        ("explain?bridge=s1&tree=7", 404, "7"),
        ("bpdus?bridge=s1&port=77", 404, "no port 77"),
        ("path?from=h1&to=h9", 404, "h9"),
        ("path?from=h1&to=s1:77", 404, "77"),
        ("path?from=h1&to=h2&vlan=4095", 400, "from 1 to 4094"),
        ("drawing?tree=7", 404, "no bridge has tree 7"),
        ("nothing", 404, "not found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_question_gets_a_reason(api, query, status, message):
    response = api.http.get(f"/api/{query}")
    assert response.status_code == status and message in response.json["error"]


@pytest.mark.parametrize(("method", "path", "_"), [c for c in CHANGES if c[2]])
def test_a_wrong_body_is_refused(api, method, path, _):
    wrong = '{"line": 1, "end": "s1:1", "up": 0, "action": "play", "speed": NaN}'
    for data in ("", "{", "[]", "[" * 50_000, b"\xff\xfe\xfd", wrong):
        response = api.http.open(
            path, method=method, data=data, headers=api.token, content_type="application/json"
        )
        assert response.status_code == 400, response.text
    assert api.change(method, path, {"line": "x" * 70_000}).status_code == 413


@pytest.mark.parametrize(("method", "path", "body"), CHANGES)
def test_a_change_needs_the_token_and_our_origin(api, method, path, body):
    before = api.get("/api/status"), api.get("/api/config")
    for headers, status in [
        ({}, 401),
        ({"Authorization": "Bearer wröng"}, 401),
        ({**api.token, "Origin": "http://localhost:8000"}, 403),
        ({**api.token, "Origin": "null"}, 403),
    ]:
        assert api.http.open(path, method=method, json=body, headers=headers).status_code == status
    assert (api.get("/api/status"), api.get("/api/config")) == before


@pytest.mark.parametrize(
    ("listening", "host", "status"),
    [
        ("127.0.0.1", "127.0.0.1:18780", 200),
        ("127.0.0.1", "[::1]:8780", 200),
        ("127.0.0.1", "LOCALHOST", 200),
        ("127.0.0.1", "localhost.example:8780", 403),
        ("127.0.0.1", "192.0.2.1:8780", 403),
        ("0.0.0.0", "localhost:2200", 200),
        ("0.0.0.0", "192.0.2.1:8780", 200),
        ("0.0.0.0", "rebound.example:8780", 403),
        ("lab.example", "lab.example:8780", 200),
    ],
)
def test_the_host_header_must_name_the_server(start_api, listening, host, status):
    api = start_api("triangle", Address(listening))  # only a header: nothing is sent anywhere
    assert api.http.get("/api/state", headers={"Host": host}).status_code == status


def test_the_snmp_community_needs_the_token(start_api):
    api = start_api({"defaults": {"trap_community": "sesame"}, "links": [["s1", "s2"]]})
    assert "sesame" not in str(api.get("/api/config"))
    assert "sesame" in api.http.get("/api/config", headers=api.token).text


def test_a_bare_controller_cuts_nothing_and_draws_what_it_has_discovered(start_api, tmp_path):
    api = start_api("triangle", bare=True)
    cut = "PUT", "/api/link", {"end": "s1:1", "up": False}
    assert api.change(*cut).status_code == 409
    api.backend.wires = LabSocket(str(tmp_path / "gone"))
    assert api.change(*cut).status_code == 502
    looks = sorted(line["look"] for line in api.get("/api/drawing")["lines"])
    assert looks == ["blocked", "forwarding", "forwarding"]


def test_metrics_follow_the_network(start_api):
    region = 'a"}\\\n\x1b[2J'
    api = start_api(
        {
            "bridges": {
                "s1": {"ports": {2: {"root_protection": True}}, "region": {"name": region}},
                "s3": {"priority": 0},
            },
            "links": [["s1:1", "s2:1"], ["s1:2", "s3:1"]],
        }
    )
    text = api.get("/metrics")
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]

    def value(name, **labels):
        found = (s for s in samples if s.name == f"spantree_{name}")
        return sum(s.value for s in found if labels.items() <= s.labels.items())

    port = api.get("/api/state")["bridges"]["s1"]["ports"]["1"]
    assert (
        value("bpdus_total", bridge="s1", port="1", direction="sent")
        == port["counters"]["sent_mst"]
    )
    assert value("port_state", bridge="s2", role="root", state="forwarding") == 1
    assert value("port_held", bridge="s1", port="2", by="root-protection") == 1
    assert value("guard_trips_total", bridge="s1", guard="root-protection") == 1
    assert value("topology_changes_total", bridge="s1") == api.tree("s1")["topology_changes"] > 0
    assert value("convergence_seconds_count") >= 1 and value("converged") == 1
    assert value("bridge_info", region='a"}\\\\n\\x1b[2J') == 1
    assert all(line.isprintable() for line in text.split("\n"))

    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    names = {line.split()[2] for line in text.splitlines() if line.startswith("# TYPE")}
    assert {name for name in names if f"`{name}`" not in manual} <= {
        "spantree_convergence_seconds_created"
    }


@pytest.mark.slow
def test_large_answers_leave_the_hub_free_for_bpdus(start_api):
    api = start_api("leafspine,8,200")
    turns = []

    def other_work():
        while True:
            turns.append(time.thread_time())
            eventlet.sleep(0)

    rival = eventlet.spawn(other_work)
    gc.disable()
    try:
        for path in ("/api/state", "/api/drawing", "/metrics"):
            api.backend.writes += 1  # so that nothing is cached
            turns[:] = [time.thread_time()]
            assert api.http.get(path).status_code == 200
            turns.append(time.thread_time())
            longest = max(after - before for before, after in pairwise(turns))
            assert longest < (turns[-1] - turns[0]) / 3, path
    finally:
        gc.enable()
        rival.kill()


def test_a_long_uptime_does_not_grow_memory(api):
    def objects_after(rounds):
        for _ in range(rounds):
            for up in (False, True):
                api.change("PUT", "/api/link", {"end": "s1:1", "up": up})
                for path in ("/api/state", "/api/drawing", "/api/events", "/metrics"):
                    api.get(path)
        replay = api.backend.clock.replay
        for _ in range(2):  # past the BPDUs that `converge` sent behind the replay's back
            replay.forward()
        for log in (api.backend.runtime.events, replay.timeline.entries, replay.past):
            assert log.maxlen  # bounded, but far from full
            log.clear()
        gc.collect()
        return len(gc.get_objects())

    warm = objects_after(10)
    assert objects_after(30) - warm < 30
