"""Why a port has its role and state, in sentences made from the protocol's own comparisons."""

from controller.fabric.fabric import Fabric
from controller.fabric.journal import enforced_state
from controller.fabric.model import End, Hold, Switch
from controller.insight.holds import held_by, holds
from controller.insight.reasons import Names, compare, end_title, lever, port_title, tree_title
from controller.protocol import selection
from controller.protocol.state import Tree, TreePort
from controller.protocol.vectors import Vector, priority_of


def _tree(switch: Switch, number: int | None) -> Tree:
    numbers = switch.bridge.tree_numbers
    tree = switch.bridge.tree(numbers[0] if number is None else number)
    if tree is None:
        known = ", ".join(map(str, numbers))
        raise LookupError(f"{switch.name} has no tree {number}; its trees are {known}")
    return tree


def explain_root(fabric: Fabric, name: str, tree: int | None = None) -> list[str]:
    switch = fabric.switch(name)
    own, names = _tree(switch, tree), Names(fabric)
    title = tree_title(switch, own)
    if not switch.bridge.engine_of(own.number).running:
        return [f"Spanning tree is off on {name}, so it takes no part in electing a root."]
    if own.root_port:
        cost = own.root.external_cost + own.root.internal_cost
        way = switch.bridge.settings.label(own.root_port.number)
        return [
            f"{name} is not the root of {title}: {names.bridge(own.root_id)} is, "
            f"{_lower(own.root_id, own.bridge_id)}.",
            f"It reaches the root through port {way}, at a cost of {cost}.",
            f"A priority below {priority_of(own.root_id)} would make {name} the root."
            if priority_of(own.root_id)
            else f"To make {name} the root, give it priority 0 and raise the present root's.",
        ]
    trees = (
        each.bridge.tree(own.number) for each in fabric.switches.values() if each is not switch
    )
    rivals = [t.bridge_id for t in trees if t and t.root_id == own.bridge_id]
    sentences = [f"{names.bridge(own.bridge_id)} is the root of {title}."]
    if not rivals:
        return [*sentences, "It has heard of no bridge with a lower ID."]
    rival = min(rivals)
    return [
        *sentences,
        f"It beats the next best, {names.bridge(rival)}, {_lower(own.bridge_id, rival)}.",
        "Give another bridge a lower priority than this one's to move the root.",
    ]


def _lower(winner: int, loser: int) -> str:
    if priority_of(winner) != priority_of(loser):
        return f"with the lower priority ({priority_of(winner)} against {priority_of(loser)})"
    return f"with the lower MAC address, as both have priority {priority_of(winner)}"


def explain_port(fabric: Fabric, name: str, port: int, tree: int | None = None) -> list[str]:
    switch = fabric.switch(name)
    if port in switch.bridge.interfaces:
        port = switch.bridge.port_of(port)
        if switch.bridge.settings.port(port).routed:
            return [f"{port_title(switch, port)} is a routed port, so it is no part of any tree."]
    if port not in switch.bridge.ports:
        known = ", ".join(map(str, sorted(switch.bridge.ports))) or "none"
        raise LookupError(f"{name} has no port {port}; its ports are {known}")
    if tree is None:
        tree = next((each.tree.number for _, each in switch.bridge.tree_ports(port)), None)
    own, end = _tree(switch, tree), switch.ends[port]
    title = tree_title(switch, own)
    if port not in own.ports:
        return [f"{end_title(end)} does not carry {title}, so it has no role there."]
    tree_port = own.ports[port]
    state = enforced_state(
        fabric.gates.ordered(end), switch.bridge.engine_of(own.number), tree_port
    )
    role = {"root": "the root port", "master": "a master port"}.get(tree_port.role, tree_port.role)
    sentences = [f"{end_title(end)} is {role} and {state} in {title}."]
    sentences += _role_reasons(Names(fabric), end, tree_port)
    sentences += _state_reasons(fabric, end, tree_port)
    if tree_port.link.port.settings.tc_restriction:
        sentences.append("TC restriction (`tc_restriction`) stops topology changes heard here.")
    if seconds := switch.bridge.tc_protection.deferring_for:
        limit = switch.bridge.settings.tc_protection
        sentences.append(
            f"TC protection puts {name}'s next flush off for {seconds} s: it has heard more "
            f"topology changes than `tc_protection` allows ({limit})."
        )
    if not switch.connected:
        sentences.append(f"{name} has lost its controller, so its ports cannot change state.")
    return sentences


def _role_reasons(names: Names, end: End, port: TreePort) -> list[str]:
    own = port.link.port
    if port.role == "disabled":
        if not own.working:
            return ["Its link is down."]
        return ["Spanning tree is off here, so the port just forwards."] if own.usable else []
    if port.held_by:
        return []
    if own.settings.bpdu_filter:
        return ["Its BPDU filter (`bpdu_filter`) hides any bridge beyond it, and any loop."]
    if selection.follows_cist(port):
        return [
            "It is on the region's boundary, where every MSTI follows the common tree: "
            f"there it is {'the root port' if port.role == 'master' else port.role}.",
            *_role_reasons(names, end, port.link.cist),
        ]
    if port.role == "root":
        return _why_root_port(names, end, port)
    if port.role == "designated":
        return _why_designated(names, end, port)
    return _why_blocked(names, end, port)


def _path_contest(names: Names, end: End, winner: TreePort, loser: TreePort) -> tuple[str, str]:
    verdict = compare(names, selection.root_path(winner), selection.root_path(loser))
    return verdict.text, lever(verdict, port_title(end.switch, loser.number), names, heard=True)


def _why_root_port(names: Names, end: End, port: TreePort) -> list[str]:
    root = port.tree.root
    sentences = [
        f"It is {end.switch.name}'s best way to the root, {names.bridge(port.tree.root_id)}: "
        f"through {names.port(port.vector)}, at a cost of "
        f"{root.external_cost + root.internal_cost}."
    ]
    rivals = [
        p for p in port.tree.ports.values() if p is not port and selection.may_be_root_port(p)
    ]
    if not rivals:
        return [*sentences, "No other port offers a way to the root."]
    rival = min(rivals, key=selection.root_path)
    text, advice = _path_contest(names, end, port, rival)
    return [*sentences, f"It beats {port_title(end.switch, rival.number)} on {text}.", advice]


def _why_designated(names: Names, end: End, port: TreePort) -> list[str]:
    if port.link.oper_edge:
        how = "by its setting" if port.link.admin_edge else "since no bridge answered there"
        return [f"It is an edge port, {how}, so it forwards without waiting."]
    ours = selection.designated_vector(port)
    offers = [offer for offer in _offers(end, port) if offer > ours]
    if not offers:
        return ["No other bridge offers this link a way to the root."]
    verdict = compare(names, (ours, 0), (min(offers), 0))
    rival = names.port(min(offers))
    return [
        f"It offers its link the best way to the root: it beats {rival} on {verdict.text}.",
        lever(verdict, rival, names, heard=False),
    ]


def _offers(end: End, port: TreePort) -> list[Vector]:
    """A port that is not designated falls silent, but ours can be asked what it would say."""
    offers = []
    for other in end.others:
        tree = other.switch.bridge.tree(port.tree.number)
        same = tree is not None and tree.is_msti == port.tree.is_msti  # VLAN 1 is not MSTI 1
        if tree and same and other.usable and not (port.tree.is_msti and port.link.boundary):
            rival = tree.ports.get(other.number)
            if rival and rival.link.enabled:
                offers.append(selection.designated_vector(rival))
    return offers or ([port.heard.vector] if port.heard else [])


def _why_blocked(names: Names, end: End, port: TreePort) -> list[str]:
    verdict = compare(names, (port.vector, 0), (selection.designated_vector(port), 0))
    sentences = [f"It is not designated, as {names.port(port.vector)} beats it on {verdict.text}."]
    root_port, own = port.tree.root_port, port.link.port
    if port.role == "backup":
        return [
            *sentences,
            "That is a port of the same bridge, so this one only stands by for it.",
            lever(verdict, end_title(end), names, heard=False),
        ]
    if selection.names_own_bridge_as_root(port):
        return [*sentences, "It cannot be the root port: that root is this bridge's own former ID."]
    if port.link.unproven:
        return [
            *sentences,
            "It cannot be the root port: that BPDU came from another source address, "
            "and no probe has crossed the link.",
        ]
    if root_port is None or selection.would_be_root_port(port):
        if own.settings.role_restriction:
            return sentences
        return [*sentences, "It cannot be the root port: frames do not cross its link both ways."]
    text, advice = _path_contest(names, end, root_port, port)
    winner = port_title(end.switch, root_port.number)
    return [*sentences, f"It is not the root port, as {winner} beats it on {text}.", advice]


def _state_reasons(fabric: Fabric, end: End, port: TreePort) -> list[str]:
    holder, on_gate = held_by(fabric, end, port), holds(fabric, end, port)
    if holder and holder not in (hold.value for hold in Hold):
        return _guard_reasons(Names(fabric), port, holder)
    if on_gate:
        return [text for hold in on_gate for text in _hold_reasons(fabric, end, port, hold)]
    if port.role in ("root", "designated", "master") and not port.forwarding:
        return [_waiting_reason(end, port)]
    return []


def _hold_reasons(fabric: Fabric, end: End, port: TreePort, hold: Hold) -> list[str]:
    match hold:
        case Hold.INTERLOCK:
            cycle = fabric.gates.cycle(end, fabric.gates.refused(end) & port.tree.vlans)
            return [
                "The loop interlock holds it closed: opening it would close a cycle through "
                f"{', '.join(end_title(other) for other in cycle)}.",
                "It opens as soon as one of those is confirmed closed.",
            ]
        case Hold.LOOP_DETECTION:
            loop = next(ports for ports in fabric.journal.loops if end.label in ports)
            return [
                f"Loop detection holds it closed: broadcasts circled through {', '.join(loop)}.",
                "It opens once the flow or the link that made that loop is gone.",
            ]
        case Hold.ADOPTION:
            return ["It stays closed until this controller has taken over all the switches."]
        case Hold.NEW_FRAMING:
            return ["Its native VLAN or its members have changed, so it closes and opens afresh."]
        case Hold.NO_CONTROLLER:
            return ["It opens when its switch has a controller again."]
        case Hold.CLOSE:
            return ["It opens once the ports that are closing are proved to be closed."]


def _guard_reasons(names: Names, port: TreePort, holder: str) -> list[str]:
    own = port.link.port
    guarded = port if port.guard else port.link.cist
    back = f"in {own.shut_while} s, or" if own.shut_while else "only"
    shut = f"It comes back {back} with `undo shutdown`"
    return {
        "shutdown": ["It is shut down by its setting; `undo shutdown` brings it back."],
        "bpdu-protection": [
            "BPDU protection shut it: it is set as an edge port, and heard a BPDU."
            if own.settings.bpdu_protection is None
            else "Its own BPDU protection shut it: it heard a BPDU.",
            f"{shut}; if a bridge belongs there, remove "
            f"`{'edge' if own.settings.bpdu_protection is None else 'bpdu_protection'}`.",
        ],
        "pvst-bpdu-protection": [
            "PVST BPDU protection shut it: it heard a PVST BPDU.",
            f"{shut}; turn `pvst_bpdu_protection` off to pass such BPDUs as data.",
        ],
        "root-protection": [
            "Root protection holds it: it heard a superior BPDU, naming "
            f"{names.bridge(guarded.tree.root_in(guarded.guard_vector))} as the root.",
            f"It opens if none comes for another {guarded.guard_while} s, "
            "or once `root_protection` is turned off.",
        ],
        "loop-protection": [
            "Loop protection holds it: the BPDUs that it used to hear have stopped.",
            "It recovers when they return, when its link flaps, or with `loop_protection` off.",
        ],
        "pvid-inconsistency": [
            f"The two ends' native VLANs differ: it is {own.settings.membership.pvid} here.",
            "Make `native` the same at both, or set `ignore_pvid_inconsistency`.",
        ],
        "role-restriction": [
            "Role restriction keeps it from being the root port, which it otherwise would be.",
            "Turn `role_restriction` off to let it.",
        ],
        "dispute": [
            "A dispute holds it: the neighbour forwards with worse information, so it is not "
            "acting on this port's BPDUs.",
            "Look for a link that works one way only, or a network wider than `max_age` allows.",
        ],
    }[holder]


def _waiting_reason(end: End, port: TreePort) -> str:
    wait = f"It moves on in {port.fd_while} s"
    if end.switch.bridge.settings.mode == "stp":
        return f"{wait}: classic STP spends one Forward Delay listening and one learning."
    if not port.link.send_rstp:
        return f"{wait}: its neighbour speaks classic STP, so it must wait out Forward Delay."
    if not port.link.port.point_to_point:
        return f"{wait}: a shared segment has no rapid handshake (see `point_to_point`)."
    return f"{wait}, or sooner if a neighbour agrees; set `edge: true` if a host is there."
