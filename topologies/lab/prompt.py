"""Mininet's prompt, with the `spantree` commands that concern a running lab."""

import os
import shlex
import subprocess
import sys

from mininet.cli import CLI
from mininet.log import setLogLevel

from controller.api.address import VARIABLE
from topologies.errors import LabError
from topologies.lab.lab import Lab
from topologies.lab.ping import pingall
from topologies.lab.storm import storm
from topologies.lab.system import python_main


def ask_controllers(lab: Lab, command: str, *words: str) -> None:
    """Runs `spantree COMMAND` on the controller of the bridge that it names, or else on each."""
    sys.stdout.flush()
    lab.follow_takeovers()
    named = {word.partition(":")[0] for word in words}
    everyone = list(lab.controllers.values())
    for controller in [c for c in everyone if not named.isdisjoint(c.bridges)][:1] or everyone:
        environment = {**os.environ, VARIABLE: str(controller.api)}
        subprocess.run([*python_main("topologies.cli.main"), command, *words], env=environment)


def show(lab: Lab, *words: str) -> None:
    """`spantree show`, and then what the foreign bridges say of themselves."""
    trees = {name: tree for name, tree in lab.foreign_trees().items() if not words or name in words}
    if not (words and trees):
        ask_controllers(lab, "show", *words)
    for name, tree in trees.items():
        kind = lab.plan.network.kind(name)
        print(f"{name} ({kind}): root {tree['root']}, cost {tree['root_path_cost']}")
        for number, port in tree["ports"].items():
            print(f"  {number:>4}  {port['role']:<10}  {port['state']}")


class Prompt(CLI):  # type: ignore[misc]
    identchars = f"{CLI.identchars}.-"  # both can be part of a node's name

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        setLogLevel("output")
        super().__init__(lab.net)  # returns when the user leaves

    def onecmd(self, line: str) -> object:
        try:
            return super().onecmd(line)
        except (LabError, LookupError, ValueError) as error:
            print(f"*** {error}", file=sys.stderr)
            return None
        finally:
            sys.stdout.flush()

    def do_show(self, line: str) -> None:
        """Show the spanning trees. Usage: show [BRIDGE] [--json]"""
        show(self.lab, *shlex.split(line))

    def do_explain(self, line: str) -> None:
        """Say why a port has its role, or why a bridge is root. Usage: explain s3:2 [--tree N]"""
        self._ask("explain", line)

    def do_path(self, line: str) -> None:
        """Show the way between two hosts or bridges. Usage: path h1 h2 [--vlan N]"""
        self._ask("path", line)

    def do_shell(self, line: str) -> None:
        """Configure a bridge in Huawei's or H3C's commands. Usage: shell s1 [COMMAND]"""
        self._ask("shell", line)

    def do_reload(self, line: str) -> None:
        """Apply the network file again. Its links and hosts stay as they are. Usage: reload"""
        self._ask("reload", line)

    def do_pingall(self, line: str) -> None:
        """Ping between all hosts; only those of one VLAN should answer. Usage: pingall"""
        print(*pingall(self.lab).lines(), sep="\n")

    def do_cut(self, line: str) -> None:
        """Take the link at a port down. Usage: cut s1:2"""
        self.lab.cables.cut([self.lab.plan.end(line)])

    def do_silence(self, line: str) -> None:
        """Lose all frames on a link, or those that the port sends. Usage: silence s1:2 [one-way]"""
        port = line.removesuffix("one-way")
        self.lab.cables.silence([self.lab.plan.end(port.strip())], one_way=port != line)

    def do_restore(self, line: str) -> None:
        """Undo cut or silence. Usage: restore s1:2"""
        self.lab.cables.restore([self.lab.plan.end(line)])

    def do_storm(self, line: str) -> None:
        """Follow one broadcast, with spanning tree and for 4 s without. Usage: storm [HOST]"""
        storm(self.lab, line.strip())

    def do_takeover(self, line: str) -> None:
        """Kill the active controller, and start it again as the standby. Usage: takeover"""
        if not self.lab.standbys:
            raise LabError("no controller stands by; start the lab with --standby")
        victims = list(self.lab.controllers.values())
        for victim in victims:
            victim.kill()
        self.lab.wait_converged()
        for victim, successor in zip(victims, self.lab.controllers.values(), strict=True):
            print(f"*** The active controller is now at {VARIABLE}={successor.api}")
            victim.start()
            self.lab.wait_standing_by(victim)

    def _ask(self, command: str, line: str) -> None:
        if not self.lab.controllers:
            raise LabError("this lab has only foreign bridges, and so no controller to ask")
        ask_controllers(self.lab, command, *shlex.split(line))
