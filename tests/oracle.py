"""The standard's roles, worked out directly as shortest paths, with none of the product's code.

Takes a network file's mapping in which every bridge has `mac` and every linked port has `cost`.
"""

import random

import networkx as nx

PVST_VLANS = (1, 10, 20)
_REGIONS = [
    {"name": "east", "revision": 1, "instances": {1: "10-12", 2: "20,30"}},
    {"name": "east", "revision": 1, "instances": {1: "10-13", 2: "20,30"}},
    {"name": "west", "revision": 1, "instances": {1: "10", 7: "20-22"}},
]
KINDS = ("stp", "rstp", "region", "regions", "mixed", "pvst")


def random_network(rng: random.Random, kind, size):
    """Connected, with parallel links, self-loops and hubs."""
    bridges = {}
    for number, mac in enumerate(rng.sample(range(1, 255), size), 1):
        mode = {"region": "mstp", "regions": "mstp"}.get(kind, kind)
        if kind == "mixed":
            mode = rng.choice(["stp", "rstp", "mstp", "mstp"])
        keys = {"mac": f"02:00:00:00:00:{mac:02x}", "mode": mode, "ports": {}}
        keys["priority"] = rng.choice([4096, 32768, 32768])
        trees = PVST_VLANS[1:] if mode == "pvst" else ()
        if mode == "mstp":
            keys["region"] = _REGIONS[0] if kind == "region" else rng.choice(_REGIONS)
            trees = keys["region"]["instances"]
        keys["instances"] = {tree: {"priority": rng.choice([0, 4096, 32768])} for tree in trees}
        bridges[f"s{number}"] = keys

    def costly():
        return {"cost": rng.choice([2000, 2000, 4000, 20000]), "priority": rng.choice([16, 128])}

    def plug(name):
        ports = bridges[name]["ports"]
        instances = {tree: costly() for tree in bridges[name]["instances"]}
        ports[len(ports) + 1] = {**costly(), "instances": instances}
        return f"{name}:{len(ports)}"

    names = list(bridges)
    groups = [[name, rng.choice(names[:index])] for index, name in enumerate(names) if index]
    groups += [rng.choices(names, k=rng.choice([2] * 5 + [3])) for _ in range(rng.randint(1, size))]
    # Whether two ports of one region still speak STP on a hub depends on its past.
    groups = [g for g in groups if len(g) == 2 or kind != "mixed" or _no_stp(bridges, g)]
    return {"bridges": bridges, "links": [[plug(name) for name in group] for group in groups]}


def _no_stp(bridges, names):
    return all(bridges[name]["mode"] != "stp" for name in names)


def _lookup(mapping, number):
    return mapping.get(number) or mapping.get(str(number)) or {}


def roles(network, down=()):
    """{bridge: {tree: {port: role}}}, with the links at the ports in `down` lost."""
    bridges = network["bridges"]
    links = [[_end(text) for text in link if text not in down] for link in network["links"]]
    links = [
        ends
        for ends, link in zip(links, network["links"], strict=True)
        if len(ends) > 1 or len(link) > 2
    ]
    result = {name: {} for name in bridges}

    def record(tree, found, members):
        for name in members:
            ports = bridges[name]["ports"]
            result[name][str(tree)] = {str(p): found.get((name, int(p)), "disabled") for p in ports}

    if all(keys["mode"] == "pvst" for keys in bridges.values()):
        for vlan in PVST_VLANS:
            record(vlan, _Tree(bridges, links, vlan).roles(), bridges)
        return result
    common = _Tree(bridges, links, 0)
    common_roles = common.roles()
    record(0, common_roles, bridges)
    for msti in {int(n) for keys in bridges.values() for n in _instances(keys)}:
        members = {n: keys for n, keys in bridges.items() if msti in map(int, _instances(keys))}
        found, inner = {}, []
        for link in links:
            leader = common.designated(link)
            ours = [end for end in link if common.same_region(end[0], leader[0])]
            inner.append([end for end in ours if end[0] in members])
            for end in set(link) - set(ours):
                found[end] = "master" if common_roles[end] == "root" else common_roles[end]
        record(msti, found | _Tree(members, list(filter(None, inner)), msti).roles(), members)
    return result


def _instances(keys):
    return keys["region"]["instances"] if keys["mode"] == "mstp" else {}


def _end(text):
    name, port = text.split(":")
    return name, int(port)


class _Tree:
    def __init__(self, bridges, links, number):
        self.bridges, self.links, self.number = bridges, links, number
        self.vectors = {}
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(bridges)
        for link in links:
            for near in link:
                for far in link:
                    inside = self.same_region(near[0], far[0])
                    graph.add_edge(far[0], near[0], cost=self.setting(near, "cost"), inside=inside)
        for part in nx.weakly_connected_components(graph):
            self._measure(graph.subgraph(part), min(part, key=self.id))

    def _measure(self, graph, root):
        """External costs first; then, in each region, the way in and the costs from there."""

        def weigh(price):
            return lambda _a, _b, edges: min(
                (cost for edge in edges.values() if (cost := price(edge)) is not None), default=None
            )

        outer = nx.single_source_dijkstra_path_length(
            graph, root, weight=weigh(lambda edge: 0 if edge["inside"] else edge["cost"])
        )
        entries = {root} | {
            near
            for far, near, edge in graph.edges(data=True)
            if not edge["inside"] and outer[far] + edge["cost"] == outer[near]
        }
        for entry in sorted(entries, key=self.id, reverse=True):
            inner = nx.single_source_dijkstra_path_length(
                graph, entry, weight=weigh(lambda edge: edge["cost"] if edge["inside"] else None)
            )
            for name, cost in inner.items():
                self.vectors[name] = (outer[name], self.id(entry), cost)

    def setting(self, end, key):
        port = _lookup(self.bridges[end[0]]["ports"], end[1])
        return _lookup(port.get("instances", {}), self.number).get(key, port[key])

    def id(self, name):
        keys = self.bridges[name]
        own = _lookup(keys.get("instances", {}), self.number)
        return own.get("priority", keys["priority"]), keys["mac"]

    def same_region(self, first, second):
        keys = self.bridges[first], self.bridges[second]
        mstp = all(each["mode"] == "mstp" for each in keys)
        return first == second or (mstp and keys[0]["region"] == keys[1]["region"])

    def offer(self, end):
        return (*self.vectors[end[0]], self.id(end[0]), (self.setting(end, "priority"), end[1]))

    def designated(self, link):
        return min(link, key=self.offer)

    def _path(self, end, leader):
        outer, entry, inner, sender, port = self.offer(leader)
        cost, own_port = self.setting(end, "cost"), self.offer(end)[-1]
        if self.same_region(end[0], leader[0]):
            return outer, entry, inner + cost, sender, port, own_port
        if self.bridges[end[0]]["mode"] == "rstp":
            sender = entry  # RSTP sees a whole region as one bridge
        return outer + cost, self.id(end[0]), 0, sender, port, own_port

    def roles(self):
        found, paths = {}, {}
        for link in self.links:
            leader = self.designated(link)
            for end in link:
                found[end] = "backup" if end[0] == leader[0] else "alternate"
                if end[0] != leader[0]:
                    paths.setdefault(end[0], []).append((self._path(end, leader), end))
            found[leader] = "designated"
        for name, candidates in paths.items():
            if self.vectors[name] != (0, self.id(name), 0):
                found[min(candidates)[1]] = "root"
        return found
