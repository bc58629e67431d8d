"""Projects of eNSP, Huawei's network simulator: a `.topo` file, and a folder for each device.

Start with `project.py`, which makes a network of the devices and cables that `topo.py` reads.
`saved.py` finds a device's configuration in its folder, most often inside the image of its flash
memory, whose format `flash.py` knows. The commands themselves are left to `controller.config`.
`addresses.py` gives the hosts their IP addresses.
"""
