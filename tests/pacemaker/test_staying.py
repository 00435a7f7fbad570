"""Whatever happens to the networks or the other nodes, Pacemaker leaves its resource alone."""

import base64
import os
import re
import signal
import time
from pathlib import Path

import pytest

from harness import wait_until
from harness.stack import RONDO

EVERYONE = [1, 2, 3]


@pytest.fixture
def roles(shared):
    """The resource's node, and the other two. The test must leave the resource untouched."""
    holder = shared.wait_for_holder(*EVERYONE)
    yield holder, *(each for each in EVERYONE if each != holder)
    assert shared.holders() == [holder]
    assert shared.actions() == {holder: ["start"]}


def pass_attribute(shared, source, destination, value):
    """It travels through the group of the attribute daemons."""
    shared.stack.machines[source].run("attrd_updater", "--private", "-n", "note", "-U", value)
    wait_for_attribute(shared, source, destination, value)


def wait_for_attribute(shared, source, destination, value):
    query = ["attrd_updater", "--query", "-n", "note", "--node", f"node{source}"]
    wait_until(lambda: f'value="{value}"' in shared.stack.machines[destination].attempt(*query)[1],
               f"the attribute of node {source} to reach node {destination}")


def groups(machine):
    """The members that corosync-cpgtool lists, as a node and a pid each."""
    parts = re.split(r"^(\S+)\\x00\n", machine.run("corosync-cpgtool"), flags=re.M)[1:]
    return {name: {(int(node), int(pid)) for pid, node in re.findall(r"(\d+)\s+(\d+) \(", members)}
            for name, members in zip(parts[::2], parts[1::2])}


def test_the_resource_starts_once_and_the_daemons_keep_their_users(shared, roles):
    for program, user in [("pacemakerd", "root"), ("pacemaker-controld", "hacluster")]:
        assert Path(f"/proc/{shared.pid(1, program)}").owner() == user


def test_cpgtool_lists_pacemakers_groups(shared):
    programs = {"attrd": "attrd", "cib": "based", "crmd": "controld", "stonith-ng": "fenced"}
    assert groups(shared.stack.machines[2]) == {
        group: {(each, shared.pid(each, f"pacemaker-{program}")) for each in EVERYONE}
        for group, program in programs.items()}
    assert "3 (10.77.0.3 10.77.1.3)" in shared.stack.machines[2].run("corosync-cpgtool")


def test_crmsh_reports_the_cluster(shared, roles, sandbox):
    machine = shared.stack.machines[1]
    status = machine.run("crm", "status")
    assert "partition with quorum" in status and "Online: [ node1 node2 node3 ]" in status
    assert re.search(rf"dummy\s.*Started node{roles[0]}", status)

    # crmsh first asks systemd whether corosync.service is active, and there is no systemd here.
    (sandbox.path / "systemctl").symlink_to("/bin/true")

    def corosync_status(*kind):
        return machine.spawn(["crm", "corosync", "status", *kind],
                             {"PATH": f"{sandbox.path}:{os.environ['PATH']}"}).finish().decode()
    links = corosync_status()
    assert re.findall(r"addr\s*= (\S+)", links) == ["10.77.0.1", "10.77.1.1"]
    assert re.findall(r"nodeid: +\d:\s+(\w+)", links) == 2 * ["localhost", "connected", "connected"]
    assert re.search(r"Quorate: +Yes.*Total votes: +3", corosync_status("quorum"), re.S)


def test_pacemaker_vetoes_a_shutdown_of_its_daemon(shared, roles):
    _, said = shared.stack.machines[roles[0]].attempt("corosync-cfgtool", "-H")
    assert "Could not shutdown (error = 10)" in said
    pass_attribute(shared, roles[0], roles[1], "vetoed")


def test_one_network_is_cut(shared, roles):
    machines = shared.stack.machines
    ring = machines[1].quorum()["Ring ID"]

    def wait_for_first_link(state):
        def links(machine):
            return re.findall(r"\t(\w*connected)", machine.attempt("corosync-cfgtool", "-s")[1])
        wait_until(lambda: all(links(machine) == 2 * [state] + 2 * ["connected"]
                               for machine in machines.values()), f"link 0 to be {state}")
    shared.stack.fabric.cut(0)
    pass_attribute(shared, roles[0], roles[1], "cut")
    wait_for_first_link("disconnected")
    shared.stack.fabric.mend(0)
    wait_for_first_link("connected")
    shared.settle(*EVERYONE)
    assert machines[1].quorum()["Ring ID"] == ring


def test_a_pacemaker_daemon_is_stopped_for_longer_than_the_client_timeout(shared, roles):
    holder, sender, _ = roles
    before = groups(shared.stack.machines[sender])
    frozen = shared.pid(holder, "pacemaker-attrd")
    os.kill(frozen, signal.SIGSTOP)
    try:
        # The timeout runs only for a reader that is 2 MiB behind.
        for _ in range(30):
            value = base64.b32encode(os.urandom(60_000)).decode()
            shared.stack.machines[sender].run("attrd_updater", "--private", "-n", "note",
                                              "--update", value)
        if shared.stack.system == RONDO:
            wait_until(lambda: shared.stack[holder].status()["counters"]["throttles"],
                       "the stopped daemon to count as slow")
        time.sleep(3 * shared.stack.rondo["client_timeout"] / 1000)  # The length of the fault.
        assert groups(shared.stack.machines[sender]) == before
    finally:
        os.kill(frozen, signal.SIGCONT)
    wait_for_attribute(shared, sender, holder, value)
    pass_attribute(shared, sender, holder, "thawed")
    assert groups(shared.stack.machines[holder]) == before


def test_another_node_restarts(shared, roles):
    holder, *others = roles
    # The leader, if it can be, since that forces an election too.
    leader = shared.leader(holder)
    restarted = leader if leader in others else others[0]
    shared.stop(restarted)
    shared.settle(*(each for each in EVERYONE if each != restarted))
    shared.start(restarted)


# This comes last, since Rondo would keep the node out for half a minute even if it were mended.
def test_another_node_loses_most_of_its_packets(shared, roles):
    holder, witness, sick = roles
    stack = shared.stack
    stack.fabric.drop(destinations=[sick], chance=0.9)
    if stack.system == RONDO:
        wait_until(lambda: any(stack[each].status()["quarantined"] == [sick]
                               for each in (holder, witness)), f"node {sick} to be quarantined")
    shared.settle(holder, witness)
    pass_attribute(shared, holder, witness, "sick")
    shared.settle(holder, witness)
