"""Names come from users and from the wire, and must stay text wherever they are shown."""

import unicodedata


def printable(text: str) -> str:
    """Spells out control characters, so that a terminal or an XML reader cannot act on them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def columns(text: str) -> int:
    """The width in a monospaced font."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
