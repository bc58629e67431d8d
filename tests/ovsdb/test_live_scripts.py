"""Mininet scripts that change their network while it runs."""

import pytest

from tests.live.test_mininet_scripts import run_script  # noqa: F401

pytestmark = pytest.mark.live


def test_many_ports_an_address_tags_a_late_host_and_a_deleted_switch(run_script):  # noqa: F811
    run_script("""
        net = Mininet()
        c0 = net.addController("c0", controller=SpantreeController)
        triangle(net)
        s1, h1, h2, h3 = net.get("s1", "h1", "h2", "h3")
        crowd = net.addHost("crowd")
        for _ in range(70):  # more than Mininet can make in one line of its shell
            net.addLink(crowd, s1)
        net.start()
        assert len(bridges()["s1"]["ports"]) == 73

        def reaches(host, other, patience=30):
            return " 0% packet loss" in host.cmd(f"ping -c1 -W{patience}", other.IP())

        assert reaches(h1, h2)
        s1.cmd("ifconfig s1 10.0.0.200/8")  # as MiniEdit's scripts do
        wait_until(lambda: " 0% packet loss" in h2.cmd("ping -c1 -W1 10.0.0.200"))
        assert "edge port" in spantree("explain", "s1:local")
        s1.cmd("ovs-vsctl set port s1-eth3 tag=10 -- set port s3-eth3 tag=10")
        wait_until(lambda: not reaches(h1, h2, 1) and reaches(h1, h3, 1))

        late = net.addHost("late")
        s1.attach(net.addLink(late, s1).intf2)
        late.setIP("10.0.0.99/8")
        h2.cmd("timeout 120 /usr/bin/python3 -m http.server 80 &>/dev/null &")
        fetch = f"import socket; socket.create_connection(('{h2.IP()}', 80), 2)"
        wait_until(lambda: late.pexec([sys.executable, "-c", fetch])[2] == 0)

        net.delSwitch(net["s3"])
        wait_until(lambda: "s3" not in bridges())
        assert c0.wait_ready() and reaches(late, h2)
        net.stop()
    """)


def test_a_torus_takes_mininets_number_of_hosts(run_script):  # noqa: F811
    run_script("""
        from mininet.topolib import TorusTopo
        torus = topologies.custom.topos["torus"]
        assert len(torus(3, 3, 2).hosts()) == 18
        assert torus(3, 3, n=2).links(sort=True) == TorusTopo(3, 3, 2).links(sort=True)
        assert "s9" in torus(3, 3).switches()
    """)
