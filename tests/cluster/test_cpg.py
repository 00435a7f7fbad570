"""One libcpg program must see the same on corosync and on Rondo."""

import re
import subprocess

import pytest

from harness import binary, start_corosync, wait_until

TOKEN = 3000


class Rondo:
    def __init__(self, cluster):
        self.cluster = cluster.start()

    def probe(self, node, mode):
        return self.cluster[node].spawn("exec", "--", str(binary("tests/cpg_probe")), mode,
                                        stdin=subprocess.PIPE)

    def kill(self, node):
        self.cluster[node].kill()


class Corosync:
    """Runs on the hosts of a cluster whose own daemons never start."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.daemons = start_corosync(
            cluster, {"transport": "udpu", "token": TOKEN, "token_coefficient": 0})

    def probe(self, node, mode):
        return self.cluster[node].host.spawn("probe", [binary("tests/cpg_probe"), mode],
                                             stdin=subprocess.PIPE)

    def kill(self, node):
        self.daemons[node].kill()


@pytest.fixture(params=[Corosync, Rondo])
def start(request, make_cluster):
    return lambda nodes: request.param(
        make_cluster(nodes=nodes, networks=1, totem={"token": TOKEN}))


class Transcripts:
    """What probes print, with their names in place of their pids."""

    def __init__(self, system):
        self.system = system
        self.probes = {}
        self.checked = {}

    def start(self, name, node, mode="member"):
        self.probes[name] = self.system.probe(node, mode)
        self.checked[name] = 0
        return self.probes[name]

    def lines(self, name):
        names = {str(probe.pid): each for each, probe in self.probes.items()}
        text = re.sub(r"<(\d+)>", lambda pid: names.get(pid[1], pid[1]),
                      self.probes[name].output().decode())
        lines = text.split("\n")[:-1]
        # How often a ring forms again with the same nodes is a matter of timing.
        return [line for before, line in zip(["", *lines], lines)
                if line != before or not line.startswith("totem")]

    def expect(self, names, *lines):
        """Each of `names` prints just these next."""
        for name in names:
            first = self.checked[name]
            last = self.checked[name] = first + len(lines)
            wait_until(lambda: len(self.lines(name)) >= last or not self.probes[name].running(),
                       f"{name} to print {lines}")
            assert self.lines(name)[first:last] == list(lines), name


def test_every_call_has_the_same_result(start):
    seen = Transcripts(start(1))
    seen.start("a", 1, "calls").finish()
    assert seen.lines("a") == [
        "dispatch nothing: TRY_AGAIN",
        "dispatch all of nothing: OK",
        "leave unjoined: NOT_EXIST",
        "send unjoined: OK",
        "join a long name: NAME_TOO_LONG",
        "join: OK",
        "join another: EXIST",
        "confchg [1/a] left [] joined [1/a:1]",
        "join from a second handle: EXIST",
        "node 1, atomic 1047552, flow 0, context kept, socket",
        "members [1/a]",
        "iterate 1: OK", "probes 0/0", "next: NO_SECTIONS",
        "iterate 2: OK", "probes 1/a", "next: NO_SECTIONS",
        "iterate 3: OK", "probes 1/a", "next: NO_SECTIONS",
        "iterate 2: INVALID_PARAM",
        "iterate 3: INVALID_PARAM",
        "deliver probes 1/a ",
        "deliver probes 1/a safe",
        "deliver probes 1/a 1500000 bytes, intact",
        "zcb too large: TOO_BIG",
        "deliver probes 1/a 5000 bytes, intact",
        "deliver probes 1/a finalize",
        "finalize in a callback: OK",
        "dispatch: BAD_HANDLE",
        "send finalized: BAD_HANDLE",
        "finalize again: BAD_HANDLE",
    ]
    seen.start("b", 1, "threads").finish()
    assert seen.lines("b") == ["finalize in a callback: OK", "dispatch: BAD_HANDLE"]


def test_the_same_callbacks_come_for_every_change(start):
    # Corosync now and then breaks up a ring that it has just merged, and so adds changes of its
    # own. It is only the reference, so it may start again. Rondo may not.
    for tries_left in (2, 1, 0):
        system = start(3)
        try:
            return check_callbacks_for_every_change(system)
        except AssertionError:
            if tries_left == 0 or not isinstance(system, Corosync):
                raise
            for daemon in system.daemons.values():
                if daemon.running():
                    daemon.kill()


def check_callbacks_for_every_change(system):
    seen = Transcripts(system)

    def join(name, node, others, members):
        probe = seen.start(name, node)
        seen.expect(others + name, f"confchg [{members}] left [] joined [{node}/{name}:1]")
        seen.expect(name, "totem 1: 1 2 3")
        return probe

    join("a", 1, "", "1/a")
    c = join("c", 3, "a", "1/a 3/c")

    leaver = join("x", 2, "ac", "1/a 2/x 3/c")
    leaver.write(b"leave\n")
    seen.expect("acx", "confchg [1/a 3/c] left [2/x:2] joined []")
    leaver.finish()

    join("y", 2, "ac", "1/a 2/y 3/c").kill()
    seen.expect("ac", "confchg [1/a 3/c] left [2/y:5] joined []")

    join("b", 2, "ac", "1/a 2/b 3/c").write(b"hello\n")
    seen.expect("abc", "deliver probes 2/b hello")

    system.cluster.fabric.partition([1, 2], [3])
    seen.expect("ab", "confchg [1/a 2/b] left [3/c:3] joined []", "totem 1: 1 2")
    seen.expect("c", "confchg [3/c] left [1/a:3 2/b:3] joined []", "totem 3: 3")
    c.write(b"alone\n")
    seen.expect("c", "deliver probes 3/c alone")

    system.cluster.fabric.heal()
    seen.expect("ab", "confchg [1/a 2/b 3/c] left [] joined [3/c:4]", "totem 1: 1 2 3")
    seen.expect("c", "confchg [1/a 2/b 3/c] left [] joined [1/a:4 2/b:4]", "totem 1: 1 2 3")

    system.kill(3)
    seen.expect("c", "dispatch: LIBRARY")
    seen.expect("ab", "confchg [1/a 2/b] left [3/c:3] joined []", "totem 1: 1 2")


def test_a_program_may_retry_without_dispatching(start):
    lines = start(1).probe(1, "retry").finish().decode().splitlines()
    assert lines == [f"{size} bytes: OK" for size in (64, 4096, 200000, 1048576)]


def expect_each_child_to_find_itself(output, children):
    first, *rounds = re.split(r"pid <(\d+)>\n", output.decode())
    assert first == "" and len(rounds) == 2 * children
    for pid, lines in zip(rounds[::2], rounds[1::2]):
        assert set(re.findall(r"<(\d+)>", lines)) == {pid}
        assert f"deliver probes 1/<{pid}> hello" in lines


def test_a_program_that_forks_before_it_joins_finds_itself_by_its_pid(start):
    expect_each_child_to_find_itself(start(1).probe(1, "fork").finish(), 1)


def test_a_program_in_a_container_finds_itself_by_its_pid(make_cluster):
    node = make_cluster(nodes=1, networks=1).start()[1]
    probe = node.spawn("exec", "--", "unshare", "--user", "--pid", "--fork", "--kill-child",
                       str(binary("tests/cpg_probe")), "forks")
    assert b"pid <2>" in probe.finish()
    expect_each_child_to_find_itself(probe.output(), 2)


def test_a_quick_rejoin_works_and_each_departure_comes_once(make_cluster):
    seen = Transcripts(Rondo(make_cluster(nodes=2, networks=1)))
    seen.start("a", 1)
    seen.expect("a", "confchg [1/a] left [] joined [1/a:1]", "totem 1: 1 2")
    seen.start("b", 2, "churn").finish()
    for reason in [2, 5] * 50:
        seen.expect("a", "confchg [1/a 2/b] left [] joined [2/b:1]",
                    f"confchg [1/a] left [2/b:{reason}] joined []")


def test_a_handle_whose_daemon_died_does_not_keep_its_process_out_of_the_group(make_cluster):
    system = Rondo(make_cluster(nodes=1, networks=1))
    seen = Transcripts(system)
    probe = seen.start("a", 1, "reconnect")
    seen.expect("a", "confchg [1/a] left [] joined [1/a:1]")
    system.cluster[1].restart()
    assert probe.finish().endswith(b"dispatch: LIBRARY\njoin again: OK\n")


def test_several_threads_may_send_on_one_handle(make_cluster):
    probe = Rondo(make_cluster(nodes=1, networks=1)).probe(1, "senders")
    assert probe.finish().endswith(b"dispatch: BAD_HANDLE\n")


def test_the_library_exports_what_corosyncs_does():
    def exports(library):
        symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
        return sorted(line.split()[2] for line in symbols.splitlines() if " cpg_" in line)
    theirs = subprocess.check_output(["g++", "-print-file-name=libcpg.so.4"], text=True).strip()
    ours = exports(binary("apps/corosync/libcpg.so.4"))
    assert [name.split("@")[0] for name in ours] == [name.split("@")[0] for name in exports(theirs)]
    assert len(ours) == 20
    # Debian 13's corosync gives the other eight a version too. The loader takes ours for those.
    versioned = {name for name in ours if "@" in name}
    assert len(versioned) == 12 and versioned <= set(exports(theirs))


def test_exec_passes_arguments_and_the_exit_status_on(sandbox):
    def run(*words):
        return sandbox.spawn("exec", [binary("apps/rondo/rondo"), "exec", "--", *words])
    words = ["[a,b]", "", "--help", "--", "{}", "a b", "send", "++"]
    assert run("printf", "%s\\n", *words).finish().decode().split("\n")[:-1] == words
    assert run("sh", "-c", "exit 7").wait() == 7
    assert "No such file" in run(sandbox.path / "missing").refusal()
