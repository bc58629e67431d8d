"""What to do with a file that is given as a network, and is something else."""

import re
from contextlib import suppress
from pathlib import Path

from controller.config import ConfigError
from controller.config.decoding import read_text

_THEN = "and give that folder. Add each switch's `show cdp neighbors`, so that the links are known"
_EXPORTS = {
    "Packet Tracer": "export each switch's running configuration from its Config tab into a folder",
    "GNS3": "save each switch's `show running-config` in a folder",
    "EVE-NG": "save each switch's `show running-config` in a folder",
    "CML": "save each switch's configuration, from its node in this file, in a folder",
}
_BY_ENDING = {
    **dict.fromkeys((".pkt", ".pka", ".pkz"), "Packet Tracer"),
    **dict.fromkeys((".gns3", ".gns3project", ".gns3p"), "GNS3"),
    ".unl": "EVE-NG",
    ".virl": "CML",
}
_CML = re.compile(r"(?m)^[ -]+node_definition: ")


def advice_for(path: Path) -> str | None:
    """The rest of a sentence that starts with the file's name, if it is a simulator's project."""
    program = _BY_ENDING.get(path.suffix.lower())
    if path.suffix.lower() in (".yaml", ".yml") and _CML.search(_text(path)):
        program = "CML"
    if not program:
        return None
    return f"is a project of {program}, which Spantree does not open; {_EXPORTS[program]}, {_THEN}"


def explained(path: Path) -> str | None:
    """Likewise, for any file that could not be read as a network file."""
    from topologies.importers.folder.excerpts import excerpts

    text = _text(path)
    if (advice := advice_for(path)) or re.search(
        r"(?im)^[ {\"']*(defaults|bridges|links|hosts)\W?:", text
    ):
        return advice
    if not any(each.kind == "configuration" for each in excerpts(text)):
        return None
    from controller.config.commands.other_systems import OtherSystem, refuse

    try:
        refuse(text)
    except OtherSystem as error:
        return str(error).removeprefix("this ")
    return (
        "is a device's configuration, and not a network; put it in a folder with those of the "
        "other switches, and give that folder. `spantree check` reads a single .cfg or .txt file"
    )


def _text(path: Path) -> str:
    with suppress(ConfigError):
        return read_text(path) if path.is_file() else ""
    return ""
