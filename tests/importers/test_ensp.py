"""eNSP projects as networks."""

import json
import random
import struct
import zipfile
from contextlib import suppress

import pytest

from controller.config import ConfigError, Host, load_network
from tests.importers.writer import Project, configuration, flash, small_campus, zipped
from tests.live.harness import spantree
from topologies.networks import resolve


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def with_priority(priority, *more):
    return configuration(*more, f"stp instance 0 priority {priority}")


def test_a_project_is_simulated_as_its_switches_would_run(tmp_path):
    result = spantree("simulate", small_campus(tmp_path).write(), "--json")
    trees = {
        name: each["trees"]["0"] for name, each in json.loads(result.stdout)["bridges"].items()
    }
    assert {name: (tree["root"], tree["root_path_cost"]) for name, tree in trees.items()} == {
        "SW1": ("0.4c:1f:cc:00:00:03", 0),
        "接入_1": ("0.4c:1f:cc:00:00:03", 20000),
        "LSW1": ("0.4c:1f:cc:00:00:03", 20000),
    }
    assert {n: (port["role"], port["cost"]) for n, port in trees["LSW1"]["ports"].items()} == {
        "1": ("designated", 200000),
        "2": ("alternate", 200000),
        "24": ("root", 20000),
    }


def test_import_gives_the_same_network_and_leaves_the_project_alone(tmp_path):
    path = small_campus(tmp_path).write()
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    result = spantree("import", path, PYTHONIOENCODING="ascii")
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before
    (tmp_path / "n.yaml").write_text(result.stdout)
    network = load_network(tmp_path / "n.yaml")
    assert network == resolve(path)
    assert network.wiring().hosts["PC1"] == Host("接入_1", 1, 10, "192.168.1.1/24")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("核心", "gbk"), ("核心", "utf-8"), ("核心", "utf-16"), ("Administración", "cp1252")],
)
def test_names_in_any_code_page(project, name, encoding):
    project.add(name)
    exam = project.write(encoding, lambda text: text + "\n<paper><PaperID/></paper>")
    assert resolve(exam).names() == [name]


def test_cables_between_two_devices_and_cloudengine_interfaces(project):
    text = configuration("interface GE1/0/1|stp instance 0 cost 7")
    first, second = (
        project.add("CE1", "CE6800", files={"vrpcfg.cfg": text.encode()}),
        project.add("S"),
    )
    project.join(first, second, (0, 5), (1, 4))
    network = resolve(project.write())
    assert network.wiring().links == ((("CE1", 1), ("S", 6)), (("CE1", 2), ("S", 5)))
    port = network.settings("CE1").port(2)
    assert (port.name, port.cost) == ("GE1/0/1", 7)
    assert any("factory settings are used for S:" in warning for warning in network.warnings)


def test_hubs_in_a_row_are_one_shared_link(project):
    first, second = project.add("A"), project.add("B")
    hubs = [project.add(f"HUB{number}", "HUB") for number in (1, 2, 3)]
    project.join(first, hubs[0], (0, 0), (1, 1))
    project.join(hubs[0], hubs[1], (2, 0))
    project.join(hubs[1], second, (1, 0))
    project.join(project.add("PC1", "PC"), hubs[1], (0, 2))
    project.join(second, hubs[2], (1, 0))
    project.join(project.add("PC2", "PC"), hubs[2], (0, 1))
    network = resolve(project.write())
    assert network.wiring() == (((("A", 1), ("A", 2), ("B", 1)),), {"PC2": Host("B", 2)})
    assert network.settings("B").port(2).point_to_point is False
    assert "PC1: left out" in network.warnings[-1]
    project.join(hubs[0], hubs[1], (3, 3))
    assert any("HUB1, HUB2 form a loop" in each for each in resolve(project.write()).warnings)


def test_a_router_is_a_host_at_each_switch_and_parts_get_subnets_of_their_own(project):
    router = project.add("AR1", "AR2220", "interface GigabitEthernet0/0/1|ip address 10.1.1.1 24")
    first, second = project.add("A"), project.add("B")
    project.join(router, first, (0, 0), (1, 1))
    project.join(router, second, (2, 0))
    project.join(project.add("Cloud", "Cloud"), project.add("PC1", "PC"), (0, 0))
    assert resolve(project.write()).wiring().hosts == {
        "AR1": Host("A", 1),
        "AR1-2": Host("A", 2, ip="10.1.1.1/24"),
        "AR1-3": Host("B", 1, ip="198.18.0.1/24"),
    }


def test_a_project_of_routers_loads_and_says_that_it_has_no_tree(project):
    project.join(project.add("AR1", "AR2220"), project.add("AR2", "AR2220"), (0, 0))
    network = resolve(project.write())
    assert network.names() == [] and "no switch" in network.warnings[0]


CURRENT = zipped(with_priority(4096), year=2001)
STALE = zipped(with_priority(8192), year=2030)
NOISE = [f"acl name {random.Random(n).randbytes(30).hex()}" for n in range(300)]


@pytest.mark.parametrize(
    ("memory", "priority"),
    [
        (flash((None, STALE), ("vrpcfg.zip", CURRENT), (None, STALE)), 4096),
        (flash(("vrpcfg.zip", CURRENT), ("-vrpcfg.zip", STALE)), 4096),
        (flash(("vrpcfg.zip", STALE), ("sw1.zip", CURRENT), startup="flash:/sw1.zip"), 4096),
        (flash(("sw1.zip", CURRENT), startup="flash:/sw1.zip"), 4096),
        (flash(*[("-a.zip", STALE)] * 9, ("vrpcfg.zip", CURRENT), block=1024), 4096),
        (flash(("a.cfg", with_priority(4096).encode()), startup="Flash:/A.cfg"), 4096),
        (flash(("vrpcfg.zip", zipped(with_priority(4096, *NOISE)))), 4096),
        (flash(("-vrpcfg.zip", STALE), ("sysinfo.zip", zipped("log", "a.txt"))), 32768),
    ],
    ids=["stale", "deleted", "chosen", "named", "small", "unzipped", "scattered", "reset"],
)
def test_the_flash_memorys_folder_decides_which_copy_is_current(project, memory, priority):
    project.add("A", files={"flash.efz": memory})
    network = resolve(project.write())
    assert network.settings("A").priority == priority
    assert not any("was taken" in warning for warning in network.warnings)


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        ({"flash.efz": b"?" * 9 + STALE + CURRENT + zipped("", "a.txt", 2040)}, "the newest"),
        ({"flash.efz": flash(("vrpcfg.zip", STALE), startup="flash:/x.cfg")}, "is missing"),
        ({"flash.efz": flash(("vrpcfg.zip", STALE), startup="")}, "is not set"),
        ({"flash.efz": flash(("vrpcfg.zip", CURRENT)), "VRPCFG.ZIP": STALE}, "differ"),
    ],
    ids=range(4),
)
def test_a_copy_that_had_to_be_guessed_gets_a_warning(project, files, doubt):
    project.add("A", files=files)
    network = resolve(project.write())
    assert network.settings("A").priority == 8192
    assert doubt in network.warnings[0]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"vrpcfg.zip": CURRENT[:-30]}, "damaged"),
        ({"vrpcfg.zip": zipped(" " * (3 << 20))}, "over the limit of 2 MB"),
        ({"vrpcfg.zip": zipped("", method=zipfile.ZIP_BZIP2)}, "stored or deflated"),
        ({"flash.efz": b"version https://git-lfs"}, "layout is unknown"),
        ({"flash.efz": flash(("vrpcfg.zip", CURRENT))[:-50]}, "cut short"),
        ({"flash.efz": b"eNSP" + bytes(12) + struct.pack("<III", 1 << 31, 0, 0)}, "64 MB"),
        ({"vrpcfg.zip": zipped(with_priority(5))}, "'s configuration, line 5"),
    ],
    ids=range(7),
)
def test_a_configuration_that_cannot_be_read_is_never_taken_for_none(project, files, cause):
    project.add("LSW9", files=files)
    with pytest.raises(ConfigError, match=rf"lab\.topo: .*LSW9.*{cause}"):
        resolve(project.write())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('tarIndex="23"', 'tarIndex="24"', "index '24' of 'LSW1', which has 24 interfaces"),
        ('srcIndex="22"', 'srcIndex="1"', "2 cables end at 'Ethernet0/0/2'"),
        ('destDeviceID="00000003', 'destDeviceID="9', "no device's id"),
        ('<dev id="00000002', '<dev id="00000001', "have the same id"),
        ('count="24"', 'count="999999999"', "'SW1' has an interface count"),
        ("</lines>", "", "not well-formed XML"),
        ("topo", "html", "not an eNSP project"),
        ("<topo ", '<!DOCTYPE topo [<!ENTITY a "b">]><topo ', "entities"),
    ],
)
def test_a_faulty_project_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(ConfigError, match=rf"lab\.topo: .*{cause}"):
        resolve(small_campus(tmp_path).write(edit=lambda text: text.replace(old, new)))


def test_check_takes_a_project(tmp_path):
    result = spantree("check", small_campus(tmp_path).write())
    assert "is valid: 3 bridges, 3 links, 2 hosts" in result.stdout and "Huawei" in result.stdout


def test_import_says_which_files_it_takes(tmp_path):
    result = spantree("import", tmp_path / "a.doc")
    assert (result.returncode, result.stdout) == (2, "") and "ends in .topo" in result.stderr


def test_an_id_cannot_lead_out_of_the_projects_folder(tmp_path):
    (tmp_path / "vrpcfg.zip").write_bytes(CURRENT)
    (tmp_path / "project").mkdir()
    project = Project(tmp_path / "project")
    device = project.add("A")
    network = resolve(project.write(edit=lambda text: text.replace(device, "..")))
    assert network.settings("A").priority == 32768


def test_damaged_files_are_refused_or_read_and_never_crash(tmp_path):
    path, rng = small_campus(tmp_path).write(), random.Random(1)
    zip_file = next(tmp_path.glob("*1-AB12*")) / "vrpcfg.zip"
    zip_file.write_bytes(CURRENT)
    refused = 0
    for file in sorted(tmp_path.rglob("*.*")):
        whole = file.read_bytes()
        written = [at for at, byte in enumerate(whole) if byte != 0xFF]
        for _ in range(12):
            data = bytearray(whole)
            data[rng.choice(written)] = rng.randrange(256)
            file.write_bytes(data)
            refused += 1
            with suppress(ConfigError):
                refused -= bool(resolve(path).names())
        file.write_bytes(whole)
    assert 5 < refused < 55


@pytest.mark.parametrize("fault", ["#", "stp mode nonsense"])
def test_secrets_reach_no_output(project, fault):
    secrets = [
        "aaa|local-user admin password simple hunter2",
        "snmp-agent community read hunter2",
        "snmp-agent target-host trap address udp-domain 192.0.2.1 params securityname hunter2",
        "interface GigabitEthernet0/0/1|ospf authentication-mode md5 1 plain hunter2",
        "user-interface vty 0 4|set authentication password cipher hunter2",
    ]
    project.add("A", "S5700", *secrets, fault)
    result = spantree("import", project.write())
    assert result.returncode == (0 if fault == "#" else 2)
    assert "hunter2" not in result.stdout + result.stderr and "192.0.2.1" not in result.stdout


def test_lines_about_other_subjects_give_one_warning_for_the_project(tmp_path):
    project = Project(tmp_path)
    for name in "AB":
        project.add(name, "S5700", "dhcp enable")
    (warning,) = resolve(project.write()).warnings
    assert "lines about other subjects" in warning
