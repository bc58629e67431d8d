import pytest

from controller.apps import actions, wire
from controller.apps.inheritance import Inheritance
from controller.apps.wire import FlowMod, Listing
from controller.framework.binding import ofp, parser
from controller.openflow.flows import marks
from tests.apps.built import APP, PROTOCOL, encoded, flow_mod, parsed, rewriter

FLOOD = parser.OFPActionOutput(ofp.OFPP_FLOOD)


def listing(flows, xid=9):
    entries = [flow.as_entry(wire.put(bytes(48), 24, 8, flow.cookie)) for flow in flows]
    return list(wire.replies(Listing.FLOWS, xid, entries))


def test_table_numbers_change_inside_open_vswitchs_actions_too():
    switch, _ = rewriter()
    steps = (
        parser.NXActionResubmitTable(table_id=5),
        parser.NXActionLearn(table_id=0, specs=[]),
        parser.NXActionCT(0, "", 0, 101, 0, []),
        parser.NXActionCT(1, "", 0, 255, 0, []),
    )
    written = flow_mod(*steps, goto=120, table_id=4)
    (sent,) = map(FlowMod.read, switch.rewrite(written, APP))
    assert (sent.table, actions.of_flow(sent).tables) == (6, (7, 1, 123, 142))
    assert switch.replies.flow(sent) == FlowMod.read(written)


def test_a_flow_in_a_bundle_is_rewritten_like_any_other():
    switch, _ = rewriter()
    inner = flow_mod(FLOOD, priority=9)
    bundled = wire.message(4, 7, bytes.fromhex("4f4e4600 000008fd 00000001 00000001") + inner)
    (sent,) = switch.rewrite(bundled, APP)
    assert list(wire.pieces(sent)) == [sent]
    assert [sent[24:]] == switch.rewrite(inner, APP) != [inner]


@pytest.mark.parametrize("command", [ofp.OFPFC_DELETE, ofp.OFPFC_DELETE_STRICT])
@pytest.mark.parametrize("table", [0, ofp.OFPTT_ALL])
def test_no_deletion_can_take_a_flow_of_ours(command, table):
    switch, _ = rewriter()
    sent = switch.rewrite(flow_mod(command=command, table_id=table, priority=1), APP)
    assert sent
    for change in map(FlowMod.read, sent):
        assert (change.cookie ^ marks.OWNER) & change.cookie_mask & marks.OWNER_MASK


def test_a_deletion_stays_short_however_many_cookies_there_are():
    switch, _ = rewriter()
    for owner in range(100):
        switch.rewrite(flow_mod(cookie=owner << 48), APP)
    sent = switch.rewrite(flow_mod(command=ofp.OFPFC_DELETE, table_id=ofp.OFPTT_ALL), APP)
    changes = list(map(FlowMod.read, sent))
    assert len(changes) == 16
    for cookie in range(0, 1 << 64, 1 << 48):
        hits = sum(not (cookie ^ each.cookie) & each.cookie_mask for each in changes)
        assert hits == (cookie != marks.OWNER)


@pytest.mark.parametrize(
    ("message", "named"),
    [
        (flow_mod(table_id=171), "table 171"),
        (flow_mod(goto=197), "table 197"),
        (flow_mod(cookie=marks.OWNER), "0x5354"),
        (encoded(parser.OFPGroupMod(PROTOCOL, group_id=0x53540001)), "group 0x53540001"),
        (encoded(parser.OFPMeterMod(PROTOCOL, meter_id=0x4002)), "meter 0x4002"),
        (encoded(parser.OFPRoleRequest(PROTOCOL, ofp.OFPCR_ROLE_SLAVE, 0)), "role request"),
        (encoded(parser.OFPSetAsync(PROTOCOL, [0, 0], [0, 0], [0, 0])), "set-async"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_served_is_left_out_with_a_warning(message, named):
    switch, journal = rewriter()
    assert switch.rewrite(message, APP) == []
    (warning,) = journal.warnings
    assert warning.startswith("Mine ") and named in warning


def test_a_damaged_message_raises_nothing():
    (switch, _), whole = rewriter(), flow_mod(FLOOD, goto=3, match={"in_port": 1})
    cut = [wire.resized(whole[:length]) for length in range(8, len(whole))]
    changed = [wire.put(whole, at, 1, value) for at in range(8, len(whole)) for value in (0, 255)]
    results = [switch.rewrite(message, APP) for message in cut + changed]
    assert results[0] == [cut[0]] and results[len(cut) - 1] == [cut[-1]]


def test_an_error_comes_once_and_quotes_what_the_app_wrote():
    switch, _ = rewriter()
    written = flow_mod(FLOOD, command=ofp.OFPFC_MODIFY)
    errors = [wire.message(1, 7, b"\0\5\0\0" + each[:64]) for each in switch.rewrite(written, APP)]
    told = [each for error in errors for each in switch.replies.restore(error, app_forwards=True)]
    assert len(errors) > 1 and [bytes(parsed(each).data) for each in told] == [written[:64]]


@pytest.mark.parametrize(("count", "parts"), [(3, 1), (1500, 2)])
def test_a_list_of_flows_has_no_more_parts_than_the_apps_own_need(count, parts):
    switch, _ = rewriter()
    switch.rewrite(encoded(parser.OFPFlowStatsRequest(PROTOCOL), 9), APP)
    flows = [FlowMod(table=1, priority=n + 1) for n in range(count)]
    flows += [FlowMod(marks.OWNER, table=105)] * 3000
    told = [
        each for part in listing(flows) for each in switch.replies.restore(part, app_forwards=True)
    ]
    assert [parsed(each).flags for each in told] == [1] * (parts - 1) + [0]
    found = [(flow.table_id, flow.priority) for each in told for flow in parsed(each).body]
    assert found == [(0, n + 1) for n in range(count)]


def test_flows_found_in_table_0_are_added_anew_before_they_are_deleted():
    switch, _ = rewriter()
    found = Inheritance(switch)
    lowered = FlowMod.read(flow_mod(goto=1, priority=0xEFEF))
    found.listed(*listing([lowered, FlowMod(table=1, priority=5), FlowMod(table=3, priority=5)]))
    before, after = found.move(APP, was_ours=True)
    steps = [
        [(m.deletes, m.table, m.priority) for m in map(FlowMod.read, p)] for p in (before, after)
    ]
    assert steps == [
        [(True, 3, 5), (False, 5, 5), (True, 1, 5), (False, 3, 5), (False, 1, 0xFFFF)],
        [(True, 0, 0xEFEF)],
    ]
