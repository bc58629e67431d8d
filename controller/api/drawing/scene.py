"""From the state, and the cabling where it is known, to the nodes, ports and lines of one tree."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from controller.api.drawing.choice import Choice, common_key
from controller.api.drawing.shapes import Drawing, Line, Look, Node, Pace, Port
from controller.api.wires import Cabling
from controller.insight.views import LinkView, PortView, Snapshot, TreePortView, TreeView
from controller.text import printable

LONGEST_LABEL = 24

_LETTERS = {"root": "R", "designated": "D", "alternate": "A", "backup": "B", "master": "M"}
_LOOKS: dict[str, Look] = {
    "forwarding": "forwarding",
    "learning": "opening",
    "listening": "opening",
}
_MARKS = {"blocked": "\N{MULTIPLICATION SIGN}", "opening": "~"}
# A line looks as the end that comes first here does.
_PRECEDENCE: list[Look] = ["down", "absent", "blocked", "opening", "unknown", "forwarding"]


@dataclass
class Background:
    """What helps a drawing and is not in the state."""

    cabling: Cabling = field(default_factory=lambda: Cabling(links=[], hosts={}, kinds={}, off=[]))
    # The names of bridges that are not ours, by MAC address.
    strangers: Mapping[str, str] = field(default_factory=dict)
    carries: Callable[[str, int, int], bool] = lambda bridge, port, vlan: True


class Scene:
    def __init__(self, state: Snapshot, choice: Choice, background: Background) -> None:
        self._state, self._choice, self._background = state, choice, background
        self._drawing = Drawing()
        self._trees: dict[str, TreeView] = {}
        self._strangers = {mac: f"bridge {name}" for mac, name in background.strangers.items()}

    def build(self, pace: Pace) -> Drawing:
        self._drawing.title = self._choice.title(self._state, pace)
        bridges = self._state["bridges"]
        for name in pace(bridges):
            self._add_bridge(name)
        for link in pace(self._links()):
            self._add_link(link)
        for name, place in pace(self._background.cabling["hosts"].items()):
            self._add_host(name, place["at"], place["vlan"])
        for name in pace(bridges):
            self._add_loose_ports(name)
        self._mark_roots(pace)
        for name in self._background.cabling["off"]:
            if node := self._drawing.nodes.get(f"bridge {name}"):
                node.off, node.lost, node.root, node.caption = True, True, False, "off"
        return self._drawing

    def _add_bridge(self, name: str) -> None:
        bridge = self._state["bridges"][name]
        node = self._node(Node(id=f"bridge {name}", kind="bridge", name=name, label=_fit(name)))
        node.lost = not bridge["connected"]
        node.caption = "no spanning tree"
        if key := self._choice.key_in(bridge):
            tree = self._trees[name] = bridge["trees"][key]
            node.tree, node.bridge_id = int(key), tree["bridge_id"]
            node.caption = f"cost {tree['root_path_cost']}"
        if node.lost:
            node.caption = "not connected"
        elif kind := self._background.cabling["kinds"].get(name):  # the simulator plays it
            node.kind, node.caption = "foreign", f"foreign: {kind}"

    def _links(self) -> Iterator[LinkView]:
        discovered = {end: link for link in self._state["links"] for end in link["ends"]}
        cabled = set()
        for cable in self._background.cabling["links"]:
            ends = cable["ends"]
            cabled.update(ends)
            status = "up" if cable["up"] else "down"
            if cable["up"] and ends[0] in discovered and discovered[ends[0]]["status"] == "broken":
                status = "broken"
            yield {"ends": ends, "names": ends, "status": status}
        yield from (link for link in self._state["links"] if cabled.isdisjoint(link["ends"]))

    def _add_link(self, link: LinkView) -> None:
        ports = [self._port(end) for end in link["ends"]]
        if intruder := self._intruder(ports):
            ports.append(intruder)
        if len(ports) != 2:
            self._add_hub(ports, whole=link["status"] != "down")
            return
        looks = [port.look for port in ports]
        # Beyond a root port is a designated one, which forwards.
        if "unknown" in looks and any(port.role == "root" for port in ports):
            looks.remove("unknown")
        if link["status"] != "up":
            looks.append("down" if link["status"] == "down" else "blocked")
        self._line(ports[0], ports[1].id, min(looks, key=_PRECEDENCE.index))

    def _add_hub(self, ports: list[Port], *, whole: bool) -> None:
        hub = self._node(Node(id=f"hub at {ports[0].id}", kind="hub", name="hub", label="hub"))
        # If a leg is cut and it is none of ours, it is one that we cannot see.
        unseen_cut = not whole and all(port.look != "down" for port in ports)
        for port in ports:
            self._line(port, hub.id, "down" if unseen_cut and port.look == "unknown" else port.look)

    def _intruder(self, ports: list[Port]) -> Port | None:
        """The port of a foreign bridge that was heard on a link between bridges of ours."""
        views = [self._views(self._drawing.nodes[p.node].name, p.number) for p in ports]
        if not all(view for view, _ in views) or not any(v and v["foreign"] for v, _ in views):
            return None
        ours = any(port.role == "designated" for port in ports)
        node = self._stranger(ports[0], None if ours else views[0][1])
        key = f"port facing {ports[0].id}"
        port = self._drawing.ports[key] = Port(
            id=key, node=node, number=0, label="?", look="unknown"
        )
        return port

    def _add_host(self, name: str, end: str, vlan: int | None) -> None:
        port = self._port(end)
        host = self._node(Node(id=f"host {name}", kind="host", name=name, label=_fit(name)))
        if vlan not in (None, 1):
            host.caption = f"VLAN {vlan}"
        view, _ = self._views(self._drawing.nodes[port.node].name, port.number)
        if view and view["foreign"]:
            host.kind, host.caption = "foreign", "sends BPDUs"
        self._line(port, host.id, port.look)

    def _add_loose_ports(self, name: str) -> None:
        """Ports on no known link: they lead to hosts, to foreign bridges, or nowhere."""
        for key, view in self._state["bridges"][name]["ports"].items():
            numbers = view["members"] or [int(key)]
            if any(f"port {name}:{number}" in self._drawing.ports for number in numbers):
                continue
            _, in_tree = self._views(name, int(key))
            if view["up"] or (in_tree and in_tree["held_by"]):
                port = self._port(f"{name}:{key}")
                if view["foreign"]:
                    hidden = port.look == "forwarding" and port.role != "root"
                    self._line(
                        port, self._stranger(port, in_tree), "unknown" if hidden else port.look
                    )

    def _stranger(self, port: Port, in_tree: TreePortView | None) -> str:
        """A designated port keeps no record of its neighbour, which so stays nameless."""
        label, key = "?", port.id
        if in_tree and port.role in ("root", "alternate", "master"):
            label = key = _mac(in_tree["designated_bridge"])
            self._strangers[key] = f"foreign {key}"
        stranger = Node(id=f"foreign {key}", kind="foreign", name=label, label=label)
        stranger.caption = "foreign"
        return self._node(stranger).id

    def _mark_roots(self, pace: Pace) -> None:
        drawing, bridges = self._drawing, self._state["bridges"]
        trees = {name: tree for name, tree in self._trees.items() if bridges[name]["connected"]}
        specific = {
            name: tree
            for name, tree in trees.items()
            if str(drawing.nodes[f"bridge {name}"].tree) != common_key(bridges[name])
        }
        trees = specific or trees
        facing = {}
        for line in pace(drawing.lines):
            if line.look != "down" and drawing.owner(line.target).kind != "host":
                facing[line.source], facing[line.target] = line.target, line.source
        linked = {drawing.owner(end).id for end in facing}
        # A bridge that has lost every link is a root of nothing.
        trees = {name: tree for name, tree in trees.items() if f"bridge {name}" in linked} or trees
        for name, tree in pace(trees.items()):
            if tree["root_port"] is None:
                node = drawing.nodes[f"bridge {name}"]
                _crown(node)
        if not trees:
            return
        name, best = min(trees.items(), key=lambda item: _nearness(item[1]))
        stranger = drawing.nodes.get(self._strangers.get(_mac(best["root"]), ""))
        upstream = facing.get(f"port {name}:{best['root_port']}")
        if stranger:
            _crown(stranger)
            drawing.top = [stranger.id]
        else:
            drawing.top = [drawing.owner(upstream).id if upstream else f"bridge {name}"]

    def _node(self, node: Node) -> Node:
        return self._drawing.nodes.setdefault(node.id, node)

    def _line(self, port: Port, target: str, look: Look) -> None:
        end = port.id.removeprefix("port ")
        self._drawing.lines.append(Line(source=port.id, target=target, look=look, end=end))

    def _port(self, end: str) -> Port:
        name, _, number = end.rpartition(":")
        if name not in self._state["bridges"]:
            kind = self._background.cabling["kinds"].get(name, "spantree")
            caption = "foreign" if kind == "spantree" else f"foreign: {kind}"
            self._node(
                Node(
                    id=f"bridge {name}",
                    kind="foreign",
                    name=name,
                    label=_fit(name),
                    caption=caption,
                )
            )
        port = Port(
            id=f"port {end}",
            node=f"bridge {name}",
            number=int(number),
            label=number,
            look="unknown",
        )
        view, in_tree = self._views(name, port.number)
        vlan = self._choice.vlan
        if in_tree:
            port.role, port.state, port.held_by = (
                in_tree["role"],
                in_tree["state"],
                in_tree["held_by"],
            )
            port.look, port.cost = _LOOKS.get(in_tree["state"], "blocked"), in_tree["cost"]
        elif view and name in self._trees:
            port.look = "absent" if view["stp"] else "forwarding"
        if view and not view["up"]:
            port.look = "down"
        elif view and vlan is not None and not self._background.carries(name, port.number, vlan):
            port.look = "absent"
        if port.look != "absent":
            mark = "!" if port.held_by else _MARKS.get(port.look, "")
            port.label = f"{number} {_LETTERS.get(port.role or '', '')}{mark}".strip()
        return self._drawing.ports.setdefault(port.id, port)

    def _views(self, name: str, number: int) -> tuple[PortView | None, TreePortView | None]:
        """A member of an aggregate shows the aggregate's state."""
        if name not in self._state["bridges"]:
            return None, None
        ports = self._state["bridges"][name]["ports"]
        key = str(number)
        if key not in ports:
            key = next((key for key, port in ports.items() if number in port["members"]), key)
        tree = self._trees.get(name)
        return ports.get(key), tree["ports"].get(key) if tree else None


def _crown(node: Node) -> None:
    node.root = True
    node.caption = f"ROOT, {node.caption}" if node.kind == "foreign" else "ROOT"


def _nearness(tree: TreeView) -> tuple[int, str, int]:
    """Lowest for the bridge nearest to the best root."""
    priority, _, mac = tree["root"].partition(".")
    return int(priority), mac, tree["root_path_cost"]


def _mac(bridge_id: str) -> str:
    return bridge_id.partition(".")[2]


def _fit(name: str) -> str:
    text = printable(name)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"
