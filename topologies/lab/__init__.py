"""The live lab: a network built in Mininet, on Open vSwitch, under the controller.

`plan` says what to build, `lab` builds and removes it, `cables` breaks it, `ping` and `traffic`
measure it.
"""
