"""What one command line leaves for the next."""

from dataclasses import dataclass, field
from typing import Any, Literal

from controller.config.commands.recognition import Dialect, Origin

View = Literal["user", "system", "interface", "region", "vlan", "process", "closed"]


@dataclass
class Context:
    """Only what JSON can carry, since a shell's client holds it."""

    view: View = "user"
    dialect: Dialect | None = None  # tried first; None: that of the bridge's vendor
    interfaces: list[str] = field(default_factory=list)
    group: str | None = None  # the port group whose view this is
    groups: dict[str, list[str]] = field(default_factory=dict)
    vlan: int = 1
    vlans: str = "none"  # those that the last `vlan` line named
    trunk_groups: dict[str, str] = field(default_factory=dict)  # EOS's, each with its VLANs
    virtual_router: int | None = None  # the VRRP or HSRP group that the next lines may be about
    region: dict[str, Any] | None = None  # edited, and not yet activated
    recovery_interval: int | None = None  # Cisco's, which is idle until recovery is turned on
    sysname: str | None = None
    device: str | None = None  # the switch that pasted lines come from
    script: bool = False  # from a file or a pipe, where there is no user view
    saved: bool = False  # the lines are a whole saved configuration
    vrp8: bool = False
    skipped: int | None = None  # lines about other subjects; None: such lines are errors
    # What the lines to come may be, other than commands: the output of a command that had a
    # prompt, the answer to one that had none, the rest of a message from the switch, or the
    # indented block of another subject.
    passing: Literal["output", "answer", "message", "block"] | None = None
    banner: str | None = None  # the mark that will end the banner or macro being passed over

    @classmethod
    def of_script(cls, origin: Origin, **fields: Any) -> "Context":
        fields |= {"saved": origin.saved, "vrp8": origin.vrp8}
        return cls("system", origin.dialect, script=True, **fields)

    @property
    def activates_on_leaving(self) -> bool:
        """Whether leaving the region view puts the region into force."""
        return self.dialect == "ios" or self.vrp8
