"""Vendors' command lines: a second reader of the network file's keys.

A command only ever edits keys, so a file and a shell cannot disagree about what it means. Start
with `table.py`, which lists Huawei's and H3C's commands with their actions; `cisco_table.py` has
IOS's, and `relatives.py` what NX-OS and EOS add.

`interpreter.py` runs one line: `transcript.py` finds the command in it, `grammar.py` matches
that against a table, and `unknown.py` decides about what does not match. `script.py` runs a whole
text, once `recognition.py` has told whose it is. `other_systems.py` refuses the rest.
`render.py` goes from keys back to commands.
"""
