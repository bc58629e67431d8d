"""What is missing from a switch, or left over on it, is put right. Nothing else is touched."""

import pytest

from controller.openflow.flows import pipeline
from controller.openflow.flows.marks import Table
from controller.openflow.messages import Flow, Meter
from tests.faults.scenes import HOST, reach, speak, start, texts
from tests.faults.world import header


def lasting(switch):
    return {flow for flow in switch.flows() if not flow.hard_timeout}


def test_a_removed_ports_meters_go_without_a_warning_and_addresses_stay():
    world = start()
    meters = dict(world.switches["s1"].meters)
    world.switches["s1"].apply(Meter(pipeline.meter_of(7), 100), world.now)
    speak(world, "s2")
    world.run_for(40)
    assert world.switches["s1"].meters == meters
    assert not texts(world, "warning")
    assert world.deliveries("s1", header(HOST, HOST + 1, 1)) == ["s2"]


@pytest.mark.parametrize("table", sorted(Table))
def test_only_the_deleted_flows_are_written_again(table):
    world = start()
    switch, written = world.switches["s3"], []
    whole = lasting(switch)
    deleted = {flow for flow in whole if flow.key.table == table}
    for flow in deleted:
        switch.apply(flow.key, world.now)
    switch.rejects = written.append
    world.run_for(1.5)
    world.settle()
    assert lasting(switch) == whole and reach(world, "s3") == ["s1", "s2"]
    assert {each for each in written if isinstance(each, Flow) and not each.hard_timeout} == deleted
    assert len(texts(world, "warning")) == bool(deleted)


def test_a_surplus_flow_with_our_cookie_is_deleted():
    world = start()
    switch = world.switches["s1"]
    whole = lasting(switch)
    notes = next(flow for flow in whole if flow.key.table == Table.NOTES)
    switch.apply(notes._replace(key=notes.key._replace(priority=77)), world.now)
    world.run_for(3)
    assert lasting(switch) == whole
    (warning,) = texts(world, "warning")
    assert warning == "s1: its flows were deleted or changed, and are written again"
