"""Tells from an app's source whether it was written for OpenFlow 1.0."""

import ast
from collections.abc import Iterable

_OLD_FIELDS = ("dl_", "nw_", "tp_", "wildcards")
_OLD_NAMES = ("send_flow_mod", "ClsRule", "OFPActionStripVlan", "OFPActionVlanVid", "OFPP_NONE")


def old_idiom(sources: Iterable[str]) -> str | None:
    """Something in them that only 1.0 has, unless they also show signs of a later version."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    if any(map(_is_new, nodes)):
        return None
    return next(filter(None, map(_old, nodes)), None)


def _name(node: ast.AST) -> str:
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))


def _is_new(node: ast.AST) -> bool:
    if isinstance(node, ast.Subscript):
        return _name(node.value) == "match" and isinstance(node.value, ast.Attribute)
    return _name(node).startswith(("OFPInstruction", "ofctl_v1_3"))


def _old(node: ast.AST) -> str | None:
    if isinstance(node, ast.Attribute) and (_name(node.value), node.attr) == ("msg", "in_port"):
        return "msg.in_port"
    if isinstance(node, ast.Call):
        called = _name(node.func)
        for key in (keyword.arg or "" for keyword in node.keywords):
            is_old_field = called == "OFPMatch" and key.startswith(_OLD_FIELDS)
            if is_old_field or (called, key) == ("OFPFlowMod", "actions"):
                return f"{called}({key}=...)"
    return _name(node) if _name(node) in _OLD_NAMES else None
