"""One libvotequorum program must see the same on corosync and on Rondo."""

from functools import partial

import pytest

from harness.corosync import Corosync, Rondo


@pytest.fixture(params=[Corosync, Rondo])
def make(request, make_cluster):
    return partial(request.param, make_cluster)


def tracker(system, node=1):
    """One that has had the present state. Its callbacks have the context 7."""
    probe = system.connect("votequorum", node).check("trackstart 2 7 -> OK")
    probe.until("quorate=*")
    return probe


def expect_ring(probe, members, quorate, states="*"):
    """Skips any other rings on the way, which are a matter of timing."""
    probe.until(f"nodes [{members}] context=7")
    probe.expect(f"quorate={quorate} [{states}] context=7")


def poll(probe, vote):
    """The command that polls for the latest ring."""
    return f"qdevice_poll disk {vote} {probe.ring.replace('.', ' ')}"


def test_tracking_starts_with_the_present_state(make):
    system = make(2).start(1)

    def present(context):
        return f"> nodes [1] context={context}\n> quorate=0 [1:member] context={context}"

    # The flags are 1 for CURRENT, 2 for CHANGES and 4 for CHANGES_ONLY. The context follows them.
    system.connect("votequorum").check(f"""
        trackstop -> NOT_EXIST
        trackstart 1 5 -> OK
        {present(5)}
        trackstop -> NOT_EXIST
        trackstart 2 {2 ** 63} -> OK
        {present(2 ** 63)}
        trackstart 2 6 -> EXIST
        {present(6)}
        trackstop -> OK
        trackstop -> NOT_EXIST
        trackstart 3 5 -> OK
        poll 100 ~> OK readable
        dispatch 1 -> OK
        > nodes [1] context=5
        poll 100 ~> OK readable
        dispatch 4 -> OK
        > quorate=0 [1:member] context=5
        poll 0 -> OK quiet
        trackstop -> OK
        trackstart 1 5 -> OK
        finalize_in_next_callback -> OK
        dispatch 3 -> BAD_HANDLE
        > nodes [1] context=5
        > finalize OK
        initialize null -> OK
        trackstart 1 -> OK
        dispatch 2 -> OK
    """)

    changes_only = system.connect("votequorum").check("trackstart 4 7 -> OK")
    stopped = system.connect("votequorum").check("trackstart 4 -> OK\ntrackstop -> OK")
    assert changes_only.callbacks() == []
    system.start(2)
    expect_ring(changes_only, "1 2", 1)
    assert stopped.callbacks() == []


def test_nodes_that_were_seen_stay_listed(make):
    system = make(3).start(1)
    probe = tracker(system).check("""
        getinfo 0 -> OK 1:member votes=1 expected=3 highest=3 total=1 quorum=2 []
        getinfo 2 -> NOT_EXIST
        getinfo 9 -> NOT_EXIST
    """)
    system.start(3)
    expect_ring(probe, "1 3", 1, "1:member 3:member")
    system.start(2)
    expect_ring(probe, "1 2 3", 1, "1:member 2:member 3:member")
    probe.check("getinfo 2 -> OK 2:member votes=1 expected=3 highest=3 total=3 quorum=2 [quorate]")
    system.stop(2)
    expect_ring(probe, "1 3", 1, "1:member 2:dead 3:member")
    system.kill(3)
    expect_ring(probe, "1", 0, "1:member 2:dead 3:dead")
    probe.check("""
        getinfo 3 -> OK 3:dead votes=1 expected=3 highest=3 total=1 quorum=2 []
        setexpected 1 -> OK
        > expected=1 context=7
        > quorate=1 [1:member 2:dead 3:dead] context=7
        getinfo 1 -> OK 1:member votes=1 expected=1 highest=1 total=1 quorum=1 [quorate]
    """)
    # A node that joins a quorate ring does not bring back the expected votes of its config file.
    system.start(2)
    probe.check("getinfo 1 ~> OK 1:member votes=1 expected=2 highest=2 total=2 quorum=2 [quorate]")


def test_votes_are_set_for_the_whole_ring(make):
    system = make(3).start()
    here, there = tracker(system, 1), tracker(system, 2)
    here.check("""
        setexpected 0 -> INVALID_PARAM
        # Fewer than are present, and then so many that quorum would be lost.
        setexpected 2 -> INVALID_PARAM
        setexpected 6 -> INVALID_PARAM
        setvotes 9 1 -> NAME_NOT_FOUND
    """)
    for command, expected, info in [
            ("setexpected 5", 5, "votes=1 expected=5 highest=5 total=3 quorum=3"),
            ("setexpected 3", 3, "votes=1 expected=3 highest=3 total=3 quorum=2"),
            ("setvotes 2 4", 6, "votes=4 expected=* highest=6 total=6 quorum=4")]:
        assert here(command) == "OK"
        for probe in (here, there):
            probe.until(f"expected={expected} context=7")
            probe.check(f"getinfo 2 -> OK 2:member {info} [quorate]")
    here.check("""
        setvotes 2 1 -> INVALID_PARAM
        setvotes 1 0 -> OK
        getinfo 1 ~> OK 1:member votes=0 expected=6 highest=6 total=5 quorum=4 [quorate]
    """)


def test_two_node_waits_for_both_and_then_needs_one(make):
    system = make(2, {"two_node": 1}).start(1)
    votes = "1:member votes=1 expected=2 highest=2 total=1 quorum=1"
    probe = tracker(system).check(f"getinfo 0 -> OK {votes} [two_node wait_for_all]")
    system.start(2)
    expect_ring(probe, "1 2", 1)
    system.stop(2)
    expect_ring(probe, "1", 1)
    probe.check(f"getinfo 0 -> OK {votes} [two_node quorate wait_for_all]")


def test_wait_for_all_holds_until_it_is_cancelled_or_all_are_seen(make):
    system = make(3, {"wait_for_all": 1}).start(1, 2)
    probe, other = tracker(system, 1), tracker(system, 2)
    probe.check("getinfo 0 ~> OK * total=2 quorum=2 [wait_for_all]")
    system.connect("cmap", 2).check("set_uint8 quorum.cancel_wait_for_all 1 -> OK")
    for each in (probe, other):
        each.until("quorate=1 [1:member 2:member] context=7")
        each.check("getinfo 0 -> OK * total=2 quorum=2 [quorate wait_for_all]")
    # On corosync the wait begins again when quorum is lost.
    system.stop(2)
    expect_ring(probe, "1", 0)
    system.start(2)
    expect_ring(probe, "1 2", int(isinstance(system, Rondo)))
    system.start(3)
    expect_ring(probe, "1 2 3", 1)
    system.stop(3)
    expect_ring(probe, "1 2", 1)


def test_last_man_standing_lowers_the_expected_votes_while_quorate(make):
    system = make(4, {"last_man_standing": 1, "last_man_standing_window": 300}).start()
    probe = tracker(system)
    for left in (3, 2):
        system.stop(left + 1)
        probe.check(f"getinfo 0 ~> OK 1:member votes=1 expected={left} highest={left} total={left}"
                    " quorum=2 [quorate last_man_standing]")
    system.stop(2)
    expect_ring(probe, "1", 0)
    probe.check("getinfo 0 -> OK * highest=2 total=1 quorum=2 [last_man_standing]")


@pytest.mark.parametrize("keys, winner", [
    ({}, 1), ({"auto_tie_breaker_node": "highest"}, 2), ({"auto_tie_breaker_node": "2 1"}, 2)],
    ids=["lowest", "highest", "list"])
def test_the_tie_breaker_picks_one_half(make, keys, winner):
    system = make(2, {"auto_tie_breaker": 1, **keys}).start()
    for node, other in ((winner, 3 - winner), (3 - winner, winner)):
        probe = tracker(system, node)
        system.stop(other)
        expect_ring(probe, node, int(node == winner))
        flags = "quorate auto_tie_breaker" if node == winner else "auto_tie_breaker"
        probe.check(f"getinfo 0 -> OK * expected=2 highest=2 total=1 quorum=2 [{flags}]")
        if node == winner:
            system.start(other)


def test_allow_downscale_forgets_the_votes_of_a_node_that_stops(make):
    system = make(3, {"allow_downscale": 1}).start()
    probe = tracker(system).check("""
        setvotes 3 3 -> OK
        getinfo 0 ~> OK * highest=5 total=5 quorum=3 [quorate allow_downscale]
    """)
    system.stop(3)
    expect_ring(probe, "1 2", 1)
    probe.check("getinfo 0 -> OK * total=2 quorum=2 [quorate allow_downscale]")
    # The quorum never falls below that of the config file.
    system.stop(2)
    expect_ring(probe, "1", 0)
    probe.check("getinfo 0 -> OK * total=1 quorum=2 [allow_downscale]")


def test_a_device_registers_and_votes(make):
    system = make(2, device={"model": "net", "timeout": 60000, "sync_timeout": 60000}).start(1)
    probe = tracker(system)
    votes = "OK 1:member votes=1 expected=3 highest=3"
    probe.check(f"""
        getinfo 0 -> {votes} total=1 quorum=2 [] device=1:
        {poll(probe, 1)} -> NOT_EXIST
        qdevice_unregister disk -> NOT_EXIST
        qdevice_update disk other -> NOT_EXIST
        qdevice_master_wins disk 1 -> NOT_EXIST
        qdevice_register - -> INVALID_PARAM
        qdevice_register {"n" * 255} -> INVALID_PARAM

        qdevice_register first -> OK
        qdevice_register first -> OK
        qdevice_register other -> EXIST
        qdevice_update first - -> INVALID_PARAM
        qdevice_update other disk -> INVALID_PARAM
        qdevice_update first disk -> OK
        getinfo 0 ~> {votes} total=1 quorum=2 [registered] device=1:disk
        qdevice_unregister other -> INVALID_PARAM
        qdevice_master_wins other 1 -> INVALID_PARAM
        {poll(probe, 1).replace("disk", "other")} -> INVALID_PARAM
        qdevice_poll disk 1 1 1 -> MESSAGE_ERROR

        {poll(probe, 0)} -> OK
        getinfo 0 ~> {votes} total=1 quorum=2 [registered alive] device=1:disk
        # The device is listed as node 0.
        {poll(probe, 1)} -> OK
        > quorate=1 [0:none 1:member] context=7
        getinfo 0 -> {votes} total=2 quorum=2 [quorate registered alive cast_vote] device=1:disk
        {poll(probe, 0)} -> OK
        > quorate=0 [0:none 1:member] context=7
    """)

    # A new ring's quorum callback waits for the device to poll with that ring's id.
    stale = poll(probe, 1)
    system.launch(2)
    probe.until("nodes [1 2] context=7")
    probe.check(f"{stale} -> MESSAGE_ERROR")
    assert probe.callbacks() == []
    probe.check(f"{poll(probe, 1)} -> OK")
    probe.until("quorate=1 [0:none 1:member 2:member] context=7")
    system.wait_ready(2)
    # On Rondo the device's name stays on its node.
    name, second = ("", "OK") if isinstance(system, Rondo) else ("disk", "EXIST")
    system.connect("votequorum", 2).check(f"""
        getinfo 1 ~> OK 1:member * total=3 * [quorate registered alive cast_vote] device=1:{name}
        qdevice_register other -> {second}
    """)
    # The registration belongs to the node, and not to the connection.
    probe.check(f"""
        finalize -> OK
        initialize -> OK
        getinfo 0 -> {votes} total=3 quorum=2 [quorate registered alive cast_vote] device=1:disk
        qdevice_unregister disk -> OK
        getinfo 0 ~> {votes} total=2 quorum=2 [quorate] device=1:*
    """)


def test_the_vote_of_a_silent_device_lapses(make):
    system = make(2, device={"model": "net", "timeout": 300, "sync_timeout": 400}).start(1)
    probe = tracker(system)
    probe.check(f"""
        qdevice_register disk -> OK
        getinfo 0 ~> OK * [registered] device=1:disk
        {poll(probe, 1)} -> OK
        > quorate=1 [0:none 1:member] context=7
        > quorate=0 [0:none 1:member] context=7
        getinfo 0 -> OK * total=1 quorum=2 [registered] device=1:disk
    """)
    # Nor does a new ring wait for it for ever.
    system.start(2)
    expect_ring(probe, "1 2", 1, "0:none 1:member 2:member")


def test_with_master_wins_one_devices_vote_serves_the_ring(make):
    system = make(3, device={"model": "net", "timeout": 60000}).start(1, 2)
    master, other = tracker(system, 1), tracker(system, 2)
    for probe in (master, other):
        probe.check("""
            qdevice_register disk -> OK
            qdevice_master_wins disk 1 -> OK
            getinfo 0 ~> OK * highest=5 total=2 quorum=3 [registered master_wins] device=2:disk
        """)
    for vote in (1, 0):
        master.check(f"{poll(master, vote)} -> OK")
        for probe in (master, other):
            probe.until(f"quorate={vote} [0:none 1:member 2:member] context=7")
    other.check("qdevice_master_wins disk 0 -> OK\ngetinfo 0 ~> OK * [registered] device=2:disk")
