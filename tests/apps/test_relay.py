from types import SimpleNamespace

from controller.apps.proxy.relay import Relay, conversation_of
from controller.framework.binding import hub


def test_a_burst_between_two_hosts_leaves_room_for_their_other_frames(monkeypatch):
    def conversation(ethertype):
        frame = bytes.fromhex(f"020000000001 020000000002 {ethertype}")
        return conversation_of(SimpleNamespace(datapath=1, data=frame))

    monkeypatch.setattr(hub, "spawn", lambda _drain: None)  # the app is stalled
    relay = Relay()
    while relay.has_room(conversation("0800")):
        relay.send(None, ["packet-in"], None, conversation("0800"))
    assert relay.has_room(conversation("0806"))
