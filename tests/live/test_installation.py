"""The wheel, in a new virtual environment without Ryu, used from another folder.

A live test has no network, so the dependencies that the wheel declares, and no others, are linked
in from this environment. tests/on_demand/pip-install downloads them as a user would.
"""

import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile
from importlib.metadata import PathDistribution, distribution
from pathlib import Path
from urllib.request import urlopen

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("controller", "topologies")


def output_of(*command):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout


def pip(python, command, *arguments):
    output_of(python, "-m", "pip", "--isolated", command, "--no-index", *arguments)


def files_under(folder):
    paths = (path for package in PACKAGES for path in (folder / package).rglob("*"))
    return {str(path.relative_to(folder)) for path in paths if path.is_file()}


def build_wheel(folder):
    """From a copy, since what earlier builds leave in a checkout can hide a missing file."""
    for package in PACKAGES:
        shutil.copytree(
            CHECKOUT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in "pyproject.toml", "setup.cfg", "README.md":
        shutil.copy(CHECKOUT / name, folder)
    pip(sys.executable, "wheel", "--no-build-isolation", "--no-deps", "-w", folder, folder)
    (wheel,) = folder.glob("*.whl")
    return wheel


def dependencies(requirements):
    found = {}
    waiting = [(text, "") for text in requirements]
    while waiting:
        text, extra = waiting.pop()
        wanted = Requirement(text)
        if wanted.marker and not wanted.marker.evaluate({"extra": extra}):
            continue
        package = distribution(wanted.name)
        for extra in "", *wanted.extras:
            if (package.name, extra) not in found:
                found[package.name, extra] = package
                waiting += [(text, extra) for text in package.requires or ()]
    return found.values()


def install(wheel, folder):
    venv.create(folder, symlinks=True)
    (site,) = folder.glob("lib/*/site-packages")
    (metadata,) = (p for p in zipfile.Path(wheel).iterdir() if p.name.endswith(".dist-info"))
    links = {
        file.parts[0]: package.locate_file(file.parts[0])
        for package in dependencies(["pip", *PathDistribution(metadata).requires])
        for file in package.files
        if file.parts[0] not in ("..", "__pycache__")
    }
    for name, target in links.items():
        (site / name).symlink_to(target)
    pip(folder / "bin/python", "install", wheel)
    return folder / "bin/spantree"


def test_the_wheel_is_complete_and_works_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PATH", os.defpath)
    wheel = build_wheel(tmp_path / "source")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == files_under(tmp_path / "source")
    spantree = install(wheel, tmp_path / "venv")

    lab = output_of(spantree, "lab", "ring,4", "--test", "pingall")
    assert "under osken-manager" in lab
    assert "12/12" in lab

    assert "alternate" in output_of(spantree, "simulate", "campus")

    command = [spantree, "simulate", "campus", "--web"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://[^/]+/", server.stdout.readline())[0]
            page = urlopen(address, timeout=30).read().decode()
            parts = re.findall(r'(?:src|href)="/?([\w/.]+\.(?:js|css))"', page)
            assert parts
            for part in *parts, "api/state":
                assert urlopen(address + part, timeout=30).read()
        finally:
            server.terminate()
