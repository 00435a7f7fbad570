"""Programs that were written for the last release work with today's libraries and daemon."""

import subprocess
from itertools import groupby
from pathlib import Path

import pytest

from harness import wait_until
from installs import last_release, release_source, today

PROGRAMS = Path(__file__).with_name("programs")
CLIENTS = ["client.cpp", "client.c"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """By source file, the programs as they compile against the last release."""
    folder = tmp_path_factory.mktemp("programs")
    cpg_probe = next(release_source().glob("tests/**/cpg_probe.cpp"))
    sources = {PROGRAMS / "client.cpp": "rondo", PROGRAMS / "client.c": "rondo",
               PROGRAMS / "embedded.cpp": "rondo-engine", cpg_probe: "libcpg",
               PROGRAMS / "ring_ids.c": "libcpg"}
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


@pytest.mark.parametrize("changing", [1, 3], ids=["the leader", "another node"])
def test_the_ring_id_never_falls_as_old_nodes_come_and_go(make_cluster, built, changing):
    cluster = make_cluster(networks=1)
    watchers = {node.id: [] for node in cluster}

    def shown(node_id):
        return [tuple(map(int, line.split())) for watcher in watchers[node_id]
                for line in watcher.output().split(b"\n")[:-1]]

    def agree_on_a_ring(*members):
        def agreed():
            latest = {(shown(each) or [(0, 0)])[-1] for each in members}
            seq, size = latest.pop()
            return not latest and size == len(members) and seq
        return wait_until(agreed, f"one id for the ring {members}")

    def start(node_id, install):
        node = cluster[node_id]
        node.program = install.rondod
        node.start()
        watchers[node_id].append(node.client([install.rondo, "exec", "--", built["ring_ids.c"]]))
        wait_until(watchers[node_id][-1].output, "the first ring")

    others = [node.id for node in cluster if node.id != changing]
    for node in cluster:
        start(node.id, today())
    among_new = [agree_on_a_ring(1, 2, 3)]
    for install in (last_release, last_release, today):
        cluster[changing].stop()
        among_new.append(agree_on_a_ring(*others))
        start(changing, install())
        seq = agree_on_a_ring(1, 2, 3)
    low = [each % 2**32 for each in (*among_new, seq)]
    assert low == sorted(set(low))

    # Alone, a node that is taken back has only its state file to go by.
    for node in cluster:
        node.stop()
    start(changing, last_release())
    for node in cluster:
        # A ring that forms just before the join is shown again as the initial one.
        seqs = [seq for (seq, _), _ in groupby(shown(node.id))]
        assert seqs == sorted(set(seqs))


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
        text = source.read_text()
        package = ("rondo-engine" if "rondo/engine.hpp" in text
                   else "libcpg" if "corosync/cpg.h" in text else "rondo")
        today().compile(source, package, tmp_path / "program")
