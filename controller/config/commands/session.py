"""What a command acts on: the view that it was typed in, and the draft of the bridge's keys."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from controller.config import interfaces, numbering, values, vendors
from controller.config.commands.context import Context
from controller.config.commands.draft import Draft
from controller.config.commands.grammar import CommandError, Match
from controller.config.commands.transcript import same_device
from controller.config.errors import KeyPath, quoted
from controller.config.layers import lookup
from controller.config.link_types import vlans_singled_out
from controller.config.schema import MAX_PVST_VLANS
from controller.protocol import vlans


class NotAPort(Exception):
    """The view is that of an interface such as `Vlanif10`."""


@dataclass
class Session:
    draft: Draft
    context: Context
    running: bool = False  # changes are made to a bridge at work
    port_names: Mapping[int, str] = field(default_factory=dict)
    lowest_other_priority: Callable[[int], int | None] = lambda tree: None
    final_mode: str | None = None  # where it is known which mode the last line leaves
    existing: vlans.Vlans | None = None  # the network's VLANs, where they are known
    met_a_range: bool = False  # a command's effect depended on them
    notes: list[str] = field(default_factory=list)  # for someone at a shell
    warnings: list[str] = field(default_factory=list)
    sought_root: bool = False  # a command's effect depended on the other bridges
    requests: list[tuple[str, Match]] = field(default_factory=list)  # for a running controller
    _scoped: list[Match] = field(default_factory=list)
    _assumed_pvst: set[bool] = field(default_factory=set)

    @property
    def mode(self) -> str:
        return str(vendors.bridge_defaults(self.draft.keys).get("mode", "mstp"))

    @property
    def vendor(self) -> str | None:
        vendor: str | None = self.draft.keys.get("vendor")
        return vendor

    @property
    def lenient(self) -> bool:
        """A switch keeps lines that have no effect, so in its configuration they are no errors."""
        return self.context.skipped is not None and bool(
            self.vendor or self.context.dialect == "ios"
        )

    @property
    def misjudged_mode(self) -> bool:
        """Whether a line was kept or left idle by a mode that a later line changed."""
        return bool(self._assumed_pvst - {self.mode == "pvst"})

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def rival_priority(self, tree: int) -> int | None:
        self.sought_root = True
        return self.lowest_other_priority(tree)

    def follow_device(self, name: str) -> None:
        """The lines say that they come from this switch."""
        known = self.context.device
        if known and not same_device(known, name):
            both = f"{quoted(known)} and {quoted(name)}"
            self.warn(f"these lines come from two switches, {both}, and all apply to this bridge")
            known = None
        self.context.device = min(known or name, name, key=len)[:64]

    def locate(self, name: str, match: Match) -> KeyPath:
        try:
            place = interfaces.locate(name, self.draft.keys, self.port_names)
        except ValueError as error:
            if isinstance(error, interfaces.NoNumber) and self.context.skipped is not None:
                return ("ports", *numbering.numbers_for([name], self.draft.keys, numbering.Wired()))
            raise match.error(str(error), "<interfaces>", next(iter(match.words))) from None
        if place is None:
            raise NotAPort(
                f"{quoted(name)} is not a switch port; expected one such as g0/0/1, Eth-Trunk1 or 3"
            )
        return place

    def claim(self, name: str, match: Match) -> KeyPath:
        """The place of an interface's keys. A port without a name keeps the vendor's."""
        place = self.locate(name, match)
        unnamed = not lookup(self.draft.keys, (*place, "name"))
        if unnamed and interfaces.is_vendor_name(name):
            self.draft.put((*place, "name"), interfaces.full_name(name, self.vendor))
        return place

    def places(self, match: Match) -> list[KeyPath]:
        """Where the command's keys go: the bridge or the view's ports, in the trees named."""
        owners: list[KeyPath] = [()]
        if self.context.view == "interface":
            if not self.context.interfaces:
                raise match.error("the group has no ports yet; add some with 'group-member'")
            owners = [self.claim(name, match) for name in self.context.interfaces]
        if "stp" in match and self._is_for_another_mode(match):
            mode = self.final_mode or self.mode
            self.warn(f"this line is for another mode, so it is idle in {mode} mode")
            return []
        return [(*owner, *tree) for owner in owners for tree in self._trees(owner, match)]

    def _is_for_another_mode(self, match: Match) -> bool:
        per_vlan = "<vlans>" in match
        if not self.lenient:
            if "spanning-tree" in match and "mst" in match and "<instances>" not in match:
                self._scoped += [match] * ("pre-standard" not in match)
            return False
        # In a saved configuration, a priority or cost that names no tree is the common tree's.
        common = (
            self.context.saved and "stp" in match.words and "<instances>" in match.command.pattern
        )
        if not (per_vlan or common or "<instances>" in match or "mst" in match):
            return False
        if per_vlan and not self.vendor and not self.draft.keys.get("mode"):
            self.draft.put(("mode",), "pvst")
            self.warn("no mode is given, so this line sets IOS's default, pvst")
        pvst = (self.final_mode or self.mode) == "pvst"
        self._assumed_pvst.add(pvst)
        return per_vlan != pvst

    def _trees(self, owner: KeyPath, match: Match) -> list[KeyPath]:
        typed = match.words.keys() & {"<instances>", "<vlans>"}
        if "stp" not in match or not typed:
            return [()]
        trees = match.values[typed.pop()]
        if trees != 1 and not self.lenient:  # instance 0 is the common tree, which every mode has
            self._scoped.append(match)
        named = vlans.of(self.draft.at((*owner, "instances")))
        if trees == vlans.ALL:
            trees = named | 1
        elif self.lenient and "<vlans>" in match and vlans_singled_out(trees) != trees:
            trees = self._of_a_range(trees, named)
        numbers = list(vlans.each(trees))
        if ((trees | named) >> 1).bit_count() > MAX_PVST_VLANS:
            cause = f"at most {MAX_PVST_VLANS} trees can have settings of their own; or give 'all'"
            raise match.error(cause, "<instances>", "<vlans>")
        return [("instances", number) if number else () for number in numbers]

    def _of_a_range(self, listed: vlans.Vlans, named: vlans.Vlans) -> vlans.Vlans:
        """The VLANs in it that exist. Tree 0 stands for all that have no setting of their own."""
        self.met_a_range = True
        known = self.existing
        if known is None:
            known = values.number_set(self.draft.keys.get("vlans") or "none") | 1 << 1
            self.warn("this list is too long, so it applies only to the VLANs created so far")
        if known & ~listed:
            return listed & (known | named) | vlans_singled_out(listed)
        return listed & named | 1

    def mode_conflict(self) -> tuple[Match, CommandError] | None:
        """Checked last, since a saved configuration names its mode after its trees."""
        for match in self._scoped:
            if "<vlans>" in match and self.mode != "pvst":
                remedy = (
                    "stp mode pvst" if "stp" in match.words else "spanning-tree mode rapid-pvst"
                )
                cause = f"a tree for each VLAN needs '{remedy}'; the mode is {self.mode}"
                return match, match.error(cause, "vlan")
            if "<vlans>" not in match and self.mode == "pvst":
                return match, match.error(
                    "pvst mode has no instances; name a VLAN", "instance", "mst"
                )
        return None
