"""Programs that were written for the last release work with today's libraries and daemon."""

import subprocess
from pathlib import Path

import pytest

from installs import last_release, release_source, today

PROGRAMS = Path(__file__).with_name("programs")
CLIENTS = ["client.cpp", "client.c"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """By source file, the programs as they compile against the last release."""
    folder = tmp_path_factory.mktemp("programs")
    cpg_probe = next(release_source().glob("tests/**/cpg_probe.cpp"))
    sources = {PROGRAMS / "client.cpp": "rondo", PROGRAMS / "client.c": "rondo",
               PROGRAMS / "embedded.cpp": "rondo-engine", cpg_probe: "libcpg"}
    return {source.name: last_release().compile(source, package, folder / f"{source.name}.out")
            for source, package in sources.items()}


def on_libraries(install, program):
    """The command that runs `program` with the libraries of `install`."""
    with_path = ["env", f"LD_LIBRARY_PATH={install.libdir}"]
    loaded = subprocess.check_output([*with_path, "ldd", program], text=True)
    assert f"=> {install.libdir}/librondo" in loaded
    return [*with_path, program]


def start_node(make_cluster, install):
    cluster = make_cluster(nodes=1, networks=1)
    cluster[1].program = install.rondod
    return cluster.start()[1]


# The last pair is a node that was taken back under programs that were not.
PAIRS = pytest.mark.parametrize(
    "library, daemon", [(today, today), (last_release, today), (today, last_release)],
    ids=["new library and daemon", "old library", "old daemon"])


@PAIRS
@pytest.mark.parametrize("source", CLIENTS)
def test_a_compiled_client_runs(make_cluster, built, source, library, daemon):
    node = start_node(make_cluster, daemon())
    assert node.client(on_libraries(library(), built[source])).finish() == b"done\n"


@PAIRS
def test_a_compiled_cpg_program_sees_what_it_saw(make_cluster, built, library, daemon):
    def transcript(libraries, daemon):
        node.program = daemon.rondod
        node.restart()
        probe = node.client([libraries.rondo, "exec", "--", built["cpg_probe.cpp"], "calls"])
        return probe.finish().decode().replace(str(probe.pid), "PID")
    node = start_node(make_cluster, last_release())
    before = transcript(last_release(), last_release())
    assert "join: OK" in before
    assert transcript(library(), daemon()) == before


def test_status_names_the_release_of_a_clients_library(make_cluster):
    node = start_node(make_cluster, today())
    node.client([last_release().rondo, "recv", "g"]).wait_for_error_text("view")
    old = subprocess.check_output([last_release().rondo, "--version"], text=True).split()[-1]
    assert [client["version"] for client in node.status()["clients"]] == [old]


def test_a_compiled_embedding_program_runs(make_cluster, built):
    cluster = make_cluster(nodes=2).start(1)
    receiver = cluster[1].receiver("upgrade", 1)
    node = cluster[2]
    node.rondo.update(node=2, state_dir=node.state_dir, socket=node.socket)
    node.write_config()
    command = [*on_libraries(today(), built["embedded.cpp"]), node.config]
    program = node.host.spawn("embedded", command, subprocess.PIPE)
    assert receiver.finish() == b"from inside\n"
    node.run("reload")
    assert program.finish() == b"done\n"


def test_the_old_command_looks_after_a_new_daemon(make_cluster):
    node = make_cluster(nodes=2).start()[1]
    node.receiver("orders")
    for words, expected in [("status", "members 1 2"), ("top --count 1", "members 1 2"),
                            ("groups", "orders"), ("reload", "has taken"),
                            ("ring enable 1", "enabled"), ("trace", "members 1 2")]:
        assert expected in node.client([last_release().rondo, *words.split()]).finish().decode()


def test_the_new_command_looks_after_an_old_daemon(make_cluster):
    cluster = make_cluster(nodes=2)
    cluster[1].program = last_release().rondod
    node = cluster.start()[1]
    node.receiver("orders")
    for words in ["status", "top --count 1", "trace"]:
        assert "members 1 2" in node.run(*words.split())


def test_their_sources_still_compile(tmp_path):
    examples = (release_source() / "apps/examples").glob("*.c*")
    sources = [*PROGRAMS.glob("*.c*"), *examples]
    assert len(sources) > 3
    for source in sources:
        embeds = "rondo/engine.hpp" in source.read_text()
        today().compile(source, "rondo-engine" if embeds else "rondo", tmp_path / "program")
