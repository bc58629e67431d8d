"""The messages that put right the flows, meters and groups that an audit has found wrong."""

from collections.abc import Iterable, Iterator

from controller.openflow.messages import Flow, Group, Message, Meter, Part


def repairs(wrong: Iterable[Part], wanted: set[Part]) -> Iterator[Message]:
    """`wanted` is all that the switch should have now, which may be more recent than the audit."""
    wrong_by_place = {_place(part): part for part in wrong}
    again = [part for part in wanted if _place(part) in wrong_by_place]
    for part in again:
        if not isinstance(part, Flow):
            yield from (part._replace(create=True), part)
    # A flow is tied to the meter that had its number when the flow was written.
    meters = {part.number for part in again if isinstance(part, Meter)}
    flows = (
        flow
        for flow in wanted
        if isinstance(flow, Flow) and (flow.key in wrong_by_place or _uses_any(flow, meters))
    )
    # From the last table to the first, so that no frame meets a table that is half written.
    yield from sorted(flows, key=lambda flow: flow.key[:2], reverse=True)
    for place in wrong_by_place.keys() - map(_place, again):
        yield _deletion(wrong_by_place[place])


def _place(part: Part) -> object:
    return part.key if isinstance(part, Flow) else (type(part), part.number)


def _uses_any(flow: Flow, meters: set[int]) -> bool:
    return flow.meter in meters or any(action.meter in meters for action in flow.actions)


def _deletion(part: Part) -> Message:
    if isinstance(part, Flow):
        return part.key
    return Meter(part.number, 0) if isinstance(part, Meter) else Group(part.number, ())
