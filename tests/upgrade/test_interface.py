"""Today's headers, libraries and commands offer all that the last release's did."""

import re
import shutil
import subprocess

import pytest

from installs import last_release, today
from layouts import breaks, read_layouts


@pytest.fixture(scope="module")
def released_layouts(tmp_path_factory):
    return read_layouts(last_release().headers, tmp_path_factory.mktemp("layouts") / "types.o")


def test_every_public_type_keeps_its_layout(released_layouts, tmp_path):
    assert {"rondo::Config::Totem", "rondo::Engine", "rondo_status"} <= set(released_layouts)
    assert breaks(released_layouts, read_layouts(today().headers, tmp_path / "types.o")) == []


@pytest.mark.parametrize("header, old, new, broken", [
    # It lands in padding, so no size or offset changes.
    ("session.hpp", "  Timeout spin =", "  bool added = false;\n  Timeout spin =",
     ["rondo::SessionOptions"]),
    ("rondo.h", "  RONDO_FULL,", "  RONDO_ADDED,\n  RONDO_FULL,", ["rondo_status"]),
    ("rondo.h", "} rondo_message;", "  int added;\n} rondo_message;", ["rondo_message"]),
    ("rondo.h", "} rondo_batch;", "  int added;\n} rondo_batch;", []),
])
def test_the_comparison_tells_a_break_from_growth(released_layouts, tmp_path, header, old, new,
                                                  broken):
    folder = shutil.copytree(last_release().headers[0].parent, tmp_path / "rondo")
    text = (folder / header).read_text()
    assert old in text
    (folder / header).write_text(text.replace(old, new))
    changed = read_layouts(sorted(folder.iterdir()), tmp_path / "types.o")
    assert breaks(released_layouts, changed) == broken


def output(*command):
    return subprocess.check_output(command, text=True)


@pytest.mark.parametrize("library", ["librondo.so", "librondo-engine.so", "rondo/cpg/libcpg.so.4"])
def test_every_library_keeps_its_name_and_symbols(library):
    def offered(install):
        path = install.libdir / library
        soname = re.search(r"SONAME\s+(\S+)", output("objdump", "-p", path))[1]
        # A weak symbol is an inline function, of which each program has its own copy.
        return {soname, *re.findall(r" [^W] (\S+)", output("nm", "-D", "--defined-only", path))}
    assert offered(last_release()) - offered(today()) == set()


def test_every_installed_program_header_and_library_is_still_there():
    def files(install):
        paths = (path.relative_to(install.prefix) for path in install.prefix.rglob("*"))
        return {str(path) for path in paths
                if path.parts[0] != "share" and not re.search(r"\.so\.\d+\.", path.name)}
    assert files(last_release()) - files(today()) == set()


def test_every_command_keeps_its_flags():
    def flags(*command):
        return set(re.findall(r"[ ,](--?[a-z][-a-z]*)", output(*command, "--help")))
    before, after = last_release(), today()
    assert flags(before.rondod) <= flags(after.rondod)
    commands = re.findall(r"^  ([a-z]+) ", output(before.rondo, "--help"), re.MULTILINE)
    assert "status" in commands
    for command in commands:
        assert flags(before.rondo, command) <= flags(after.rondo, command), command


def fields(value, path=""):
    """Each place in a JSON value, with its type."""
    if isinstance(value, dict):
        return {field for key in value for field in fields(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return {field for item in value for field in fields(item, f"{path}[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def test_status_and_metrics_keep_every_field(make_cluster):
    cluster = make_cluster(nodes=2, rondo={"metrics": 9405, "layout": "inline"})
    cluster[1].program = last_release().rondod
    cluster.start()
    cluster.receivers("g")
    for node in cluster:
        node.wait_for_every_path()
    # Spare CPUs, and the warnings about them, depend on which core a node took.
    before, after = ({field for field in fields(node.status()) if "cores.warnings" not in field[0]}
                     for node in cluster)
    assert before - after == set()

    def series(node):
        fetch = "import urllib.request as r; print(r.urlopen('http://127.0.0.1:9405/metrics')" \
                ".read().decode())"
        text = node.host.run("env", "no_proxy=*", "python3", "-c", fetch)
        return {re.sub(r'="[^"]*"| \S+$', "", line) for line in text.splitlines()
                if line.startswith("rondo_")}
    assert "rondo_path_faulty{ring,peer}" in series(cluster[1])
    assert series(cluster[1]) - series(cluster[2]) == set()
