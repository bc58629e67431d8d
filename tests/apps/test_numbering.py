from controller.apps import numbering
from controller.apps.wire import FlowMod
from controller.openflow.flows.marks import AppTable, Table
from tests.apps.built import flow_mod

TABLES = [table for table in range(254) if table not in numbering.MISSING]


def test_tables_keep_their_order_stay_clear_of_ours_and_read_back():
    written = [numbering.written(table) for table in TABLES]
    assert written == sorted(set(written)) and written[-1] == 253
    assert set(written).isdisjoint([*Table, AppTable.LOWEST, AppTable.DETOUR, AppTable.EXIT])
    assert [numbering.meant(table) for table in written] == TABLES
    assert numbering.written(100) == AppTable.HAND_BACK


def test_every_priority_of_table_0_keeps_its_rank_and_reads_back():
    flow = FlowMod.read(flow_mod(match={"in_port": 1}))
    flows = [flow._replace(priority=priority) for priority in range(0x10000)]
    placed = [numbering.placed(each) for each in [FlowMod(), *flows]]
    ranks = [(-each.table, each.priority) for each in placed]
    assert ranks == sorted(set(ranks))
    meant = [numbering.meant_place(each.table, each.priority) for each in placed[1:]]
    assert meant == [(0, priority) for priority in range(0x10000)]
