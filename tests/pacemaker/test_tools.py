"""corosync's own tools give right answers, and their orders take effect."""

import re
from contextlib import closing

import pytest

from harness import Sandbox, wait_until
from harness.stack import Stack


@pytest.fixture(scope="module")
def steady(system):
    """Three machines for the tests that leave the membership alone."""
    with closing(Sandbox()) as sandbox:
        yield Stack(sandbox, system).start()


def words(text):
    return [line.split() for line in text.splitlines() if line.strip()]


def wait_for_quorum(stack, node_ids, wanted):
    wait_until(lambda: all(wanted.items() <= stack.machines[each].quorum().items()
                           for each in node_ids), f"nodes {node_ids} to show {wanted}")


def test_the_tools_run_on_the_chosen_libraries(steady):
    machine = steady.machines[1]
    watcher = machine.spawn(["stdbuf", "-oL", "corosync-quorumtool", "-m"])
    wait_until(watcher.output, "the first report")
    machine.check_libraries(watcher.pid)
    watcher.kill()


def test_quorumtool_shows_the_quorum_and_the_members(steady):
    machine = steady.machines[2]
    assert machine.attempt("corosync-quorumtool", "-s")[0] == 0
    shown = machine.quorum()
    del shown["Date"]
    assert shown.pop("Ring ID") == steady.machines[3].quorum()["Ring ID"]
    assert shown == {
        "Quorum provider": "corosync_votequorum", "Nodes": "3", "Node ID": "2", "Quorate": "Yes",
        "Expected votes": "3", "Highest expected": "3", "Total votes": "3", "Quorum": "2",
        "Flags": "Quorate"}
    assert words(machine.run("corosync-quorumtool", "-l"))[3:] == [
        ["1", "1", "node1"], ["2", "1", "node2", "(local)"], ["3", "1", "node3"]]
    assert "10.77.0.3" in machine.run("corosync-quorumtool", "-l", "-i")


def test_cmapctl_dumps_the_file_and_the_state(steady):
    assert {
        "totem.cluster_name (str) = test",
        "totem.token (u32) = 2000",
        "quorum.provider (str) = corosync_votequorum",
        "nodelist.local_node_pos (u32) = 1",
        "nodelist.node.0.name (str) = node1",
        "nodelist.node.2.nodeid (u32) = 3",
        "nodelist.node.2.ring1_addr (str) = 10.77.1.3",
        "runtime.config.totem.token (u32) = 2000",
        "runtime.members.3.status (str) = joined",
        "runtime.votequorum.this_node_id (u32) = 2",
    } <= set(steady.machines[2].run("corosync-cmapctl").splitlines())


def test_cmapctl_sets_gets_and_deletes_on_its_own_node(steady):
    machine, other = steady.machines[1], steady.machines[2]
    for kind, value in [("u32", "7"), ("u64", "5000000000"), ("str", "two words")]:
        machine.run("corosync-cmapctl", "-s", "test.key", kind, value)
        assert machine.run("corosync-cmapctl", "-g", "test.key") == f"test.key ({kind}) = {value}\n"
    assert "CS_ERR_NOT_EXIST" in other.attempt("corosync-cmapctl", "-g", "test.key")[1]
    machine.run("corosync-cmapctl", "-d", "test.key")
    assert "CS_ERR_NOT_EXIST" in machine.attempt("corosync-cmapctl", "-g", "test.key")[1]
    assert "CS_ERR_ACCESS" in machine.attempt(
        "corosync-cmapctl", "-s", "totem.cluster_name", "str", "other")[1]


def test_cmapctl_shows_statistics_that_move(steady):
    def tokens():
        shown = steady.machines[1].run("corosync-cmapctl", "-m", "stats")
        assert all(line.startswith("stats.") for line in shown.splitlines())
        return int(re.search(r"^stats\.srp\.orf_token_rx \(u64\) = (\d+)$", shown, re.M)[1])
    first = tokens()
    wait_until(lambda: tokens() > first, "the count of tokens to rise")


def test_cfgtool_shows_the_links_and_the_addresses(steady):
    machine = steady.machines[2]
    wait_until(lambda: machine.attempt("corosync-cfgtool", "-n")[1].count(" connected") == 4,
               "every link")
    assert words(machine.run("corosync-cfgtool", "-s")) == words(
        "Local node ID 2, transport knet\n" + "".join(
            f"LINK ID {link} udp\n addr = 10.77.{link}.2\n status:\n"
            "nodeid: 1: connected\n nodeid: 2: localhost\n nodeid: 3: connected\n"
            for link in (0, 1)))
    assert words(re.sub(r"mtu: \d+", "", machine.run("corosync-cfgtool", "-n")))[1:] == words(
        "".join(f"nodeid: {peer} reachable\n" + "".join(
            f"LINK: {link} udp (10.77.{link}.2->10.77.{link}.{peer}) enabled connected\n"
            for link in (0, 1)) for peer in (1, 3)))
    assert machine.run("corosync-cfgtool", "-a", "3").split() == ["10.77.0.3", "10.77.1.3"]


def test_cfgtool_reloads_every_node(steady):
    def set_token(token):
        steady.totem["token"] = token
        for node in steady:
            node.write_config()
        assert "Done" in steady.machines[3].run("corosync-cfgtool", "-R")
        wait_until(lambda: all(
            machine.run("corosync-cmapctl", "-g", "runtime.config.totem.token").split()[-1]
            == str(token) for machine in steady.machines.values()), f"a token of {token}")
    set_token(2500)
    set_token(2000)


def test_cfgtool_reopens_the_log(make_stack, sandbox):
    stack = make_stack(nodes=1)
    log = sandbox.path / "daemon.log"
    stack.logging.update(to_logfile="yes", logfile=log)
    machine = stack.start().machines[1]
    log.rename(sandbox.path / "rotated.log")
    machine.run("corosync-cfgtool", "-L")
    machine.run("corosync-cfgtool", "-R")  # For something to log.
    wait_until(lambda: log.exists() and log.read_text(), "a line in the new log")


def test_votes_are_changed_and_nodes_are_ended_by_the_tools(make_stack):
    stack = make_stack().start()
    first = stack.machines[1]
    first.run("corosync-quorumtool", "-e", "5")
    wait_for_quorum(stack, [1, 2, 3], {"Expected votes": "5", "Quorum": "3", "Quorate": "Yes"})
    assert first.attempt("corosync-quorumtool", "-e", "2")[0] != 0

    first.run("corosync-cfgtool", "-k", "3")
    assert stack[3].process.wait() != 0
    wait_for_quorum(stack, [1, 2], {"Nodes": "2", "Quorate": "No"})
    assert first.attempt("corosync-quorumtool", "-s")[0] == 2
    assert first.run("corosync-cmapctl", "-g", "runtime.members.3.status").split()[-1] == "left"

    first.run("corosync-quorumtool", "-v", "2", "-n", "1")
    wait_for_quorum(stack, [1, 2], {"Total votes": "3", "Quorate": "Yes"})

    stack.machines[2].run("corosync-cfgtool", "-H")
    stack[2].process.finish()
    wait_for_quorum(stack, [1], {"Nodes": "1", "Total votes": "2", "Quorate": "No"})
    first.run("corosync-quorumtool", "-e", "2")
    wait_for_quorum(stack, [1], {"Expected votes": "2", "Quorate": "Yes"})
