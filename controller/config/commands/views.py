"""The commands that move between views."""

from controller.config.commands.context import Context
from controller.config.commands.grammar import Match
from controller.config.commands.interface_lists import MAX_INTERFACES
from controller.config.commands.region import NOT_ACTIVATED
from controller.config.commands.session import Session
from controller.config.interfaces import is_vendor_name
from controller.text import printable


def prompt(context: Context, bridge: str) -> str:
    name = context.sysname or bridge
    single = len(context.interfaces) == 1
    prompts = {
        "user": (f"<{name}>", f"{name}#"),
        "system": (f"[{name}]", f"{name}(config)#"),
        "interface": (
            f"[{name}-{context.interfaces[0] if single else 'port-group'}]",
            f"{name}(config-if{'' if single else '-range'})#",
        ),
        "region": (f"[{name}-mst-region]", f"{name}(config-mst)#"),
        "vlan": (f"[{name}-vlan{context.vlan}]", f"{name}(config-vlan)#"),
        "process": (f"[{name}-mst-process]",) * 2,
    }
    return printable(prompts.get(context.view, ("", ""))[context.dialect == "ios"])


def system(session: Session, match: Match) -> None:
    session.context.view = "system"


def sysname(session: Session, match: Match) -> None:
    context, name = session.context, None if "undo" in match else match.values["<name>"]
    if name and context.saved and context.sysname:
        session.follow_device(name)  # a second configuration starts
    context.sysname = context.device = name


def interface(session: Session, match: Match) -> None:
    context = session.context
    names = match.values.get("<interfaces>", [])
    if "<name>" in match:
        context.group = match.values["<name>"]
        names = context.groups.get(match.values["<name>"], [])
    elif "group-member" in match and "port-group" not in match:
        kept = [name for name in context.interfaces if name not in names]
        names = kept if "undo" in match else kept + names
        if len(names) > MAX_INTERFACES:
            raise match.error(f"a group takes at most {MAX_INTERFACES} interfaces")
        if context.group:
            context.groups = context.groups | {context.group: names}
    else:
        context.group = None
    for name in names:
        if context.skipped is None:
            session.locate(name, match)
        elif session.vendor and (context.saved or not session.running) and is_vendor_name(name):
            session.claim(name, match)  # its name gives its speed, even if nothing is set
    context.view, context.interfaces, context.virtual_router = "interface", names, None


def leave(session: Session, match: Match) -> None:
    context = session.context
    waits = context.region is not None and not context.activates_on_leaving
    if waits and (context.view == "region" or "return" in match):
        session.notes.append(f"Warning: {NOT_ACTIVATED}")
    if "return" in match and context.skipped and session.running:
        session.notes.append(f"Warning: {skipped_lines(context.skipped)}")
        context.skipped = 0
    if context.script:
        context.view = "system"
    elif "return" in match or context.view == "system":
        context.view = "user"
    else:
        context.view = "closed" if context.view == "user" else "system"


def skipped_lines(count: int) -> str:
    return f"skipped {count} line{'s' * (count != 1)} about other subjects"
