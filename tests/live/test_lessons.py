"""The lesson that needs real switches, run as the manual has it."""

import re
import shlex

from tests.live.harness import spantree
from tests.test_manual import ROOT, blocks

_ROW = r"(?m)^ ?\d+ s +(\d+) +(\d+) +(\d+)  (.*)$"


def test_one_broadcast_storms_only_without_the_tree_and_the_storm_ends():
    (block,) = (each for each in blocks(ROOT / "docs/lessons.md", "console") if "mininet>" in each)
    command, typed, *shown = block.splitlines()
    afterwards = "pingall", "explain s3:2", "sh tc qdisc show"
    script = "\n".join([typed.removeprefix("mininet> "), *afterwards, ""])
    result = spantree(*shlex.split(command.partition("spantree ")[2]), stdin=script)
    assert result.returncode == 0, result.stderr
    assert re.sub(_ROW, "", "\n".join(shown)) in re.sub(_ROW, "", result.stdout), result.stdout

    control, *storm = re.findall(_ROW, result.stdout)
    assert control[:3] == ("0", "1", "1") and "3" in control[3]
    assert set(control[3].split()) <= {"3", "-"}
    first, *_, last = ([int(copies) for copies in row[:3]] for row in storm)
    assert all(1 < early < late < 5000 for early, late in zip(first, last, strict=True))
    assert {"1", "2"} <= {port for row in storm for port in row[3].split()}, result.stdout

    assert "0% dropped" in result.stdout and "s3:2 is alternate and discarding" in result.stdout
    assert "qdisc noqueue" in result.stdout + result.stderr
    assert "tbf" not in result.stdout + result.stderr


def test_a_storm_starts_where_ports_are_in_some_trees_only():
    result = spantree("lab", "campus", stdin="storm h9\nstorm h2\n")
    assert "there is no host 'h9'" in result.stderr
    assert "Time  Copies at h2  Copies at h4  s3" in result.stdout
    copies = re.search(r"(?m)^ 4 s +(\d+) +(\d+)", result.stdout)
    assert copies and min(map(int, copies.groups())) > 1, result.stdout + result.stderr
