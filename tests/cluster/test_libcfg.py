"""One libcfg program must see the same on corosync and on Rondo."""

from functools import partial

import pytest

from harness.corosync import Corosync, Rondo

REQUEST, REGARDLESS, IMMEDIATE = range(3)


@pytest.fixture(params=[Corosync, Rondo])
def make(request, make_cluster):
    return partial(request.param, make_cluster)


def test_links_and_addresses_with_knet(make):
    system = make(2, networks=2, transport="knet").start()

    def peer(up):
        links = (f"[{link} enabled=1 connected={up} dynamic=0 mtu=* 10.77.{link}.1>10.77.{link}.2]"
                 for link in (0, 1))
        return f"OK version=1 node=2 reachable={up} remote=0 external=0 * {' '.join(links)}"

    probe = system.connect("cfg").check(f"""
        local_get -> OK 1
        node_status_get 2 1 ~> {peer(1)}
        node_status_get 1 1 -> OK version=1 node=1 reachable=1 * [0 enabled=1 connected=1 *
        node_status_get 0 1 -> FAILED_OPERATION
        node_status_get 9 1 -> FAILED_OPERATION
        node_status_get 2 0 -> INVALID_PARAM
        node_status_get 2 2 -> INVALID_PARAM
        node_status_get 2 1 null -> INVALID_PARAM
        # A link's status has a letter for each node: n for this one, 3 if connected and 1 if not.
        ring_status_get -> OK [0 10.77.0.1 'n3'] [1 10.77.1.1 'n3']
        get_node_addrs 0 8 -> OK 2 10.77.0.1:0/16 10.77.1.1:0/16
        get_node_addrs 2 8 -> OK 2 10.77.0.2:0/16 10.77.1.2:0/16
        get_node_addrs 9 8 -> NOT_EXIST
        # Only so many are written as there is room for.
        get_node_addrs 2 1 -> OK * 10.77.0.2:0/16
    """)
    system.cluster.fabric.cut(1, 2)
    probe.check("node_status_get 2 1 ~> OK * reachable=1 * [0 enabled=1 connected=1 *"
                " [1 enabled=1 connected=0 *")
    system.kill(2)
    probe.check(f"""
        node_status_get 2 1 ~> {peer(0)}
        ring_status_get -> OK [0 10.77.0.1 'n1'] [1 10.77.1.1 'n1']
        get_node_addrs 2 8 -> OK 2 10.77.0.2:0/16 10.77.1.2:0/16
    """)


def test_links_and_addresses_with_udpu(make):
    make(3).start(1, 2).probe("cfg", 2).check("""
        initialize null -> OK
        local_get -> OK 2
        ring_status_get -> OK [0 10.77.0.2 'OK']
        node_status_get 1 1 -> OK version=1 node=1 reachable=1 * [0 enabled=1 connected=1 *]
        node_status_get 3 1 -> OK version=1 node=3 reachable=0 * [0 enabled=1 connected=0 *]
        get_node_addrs 0 8 -> OK 1 10.77.0.2:0/16
        get_node_addrs 3 8 -> OK 1 10.77.0.3:0/16
        reopen_log_files -> OK
    """)


def test_a_killed_node_logs_the_reason_and_fails(make):
    system = make(3).start(1, 2)
    system.connect("cfg").check(f"""
        kill_node 0 why -> NOT_EXIST
        kill_node 3 why -> NOT_EXIST
        kill_node 9 {"r" * 255} -> NOT_EXIST
        kill_node 2 {"r" * 256} -> NAME_TOO_LONG
        kill_node 2 for_a_test -> OK
    """)
    assert system.daemons[2].wait() > 0
    assert "for_a_test" in system.daemons[2].errors()
    assert system.daemons[1].running()


def tracker(system):
    return system.connect("cfg").check("trackstart -> OK")


def ask(asker, flag, *trackers):
    asker.send(f"try_shutdown {flag}")
    for each in trackers:
        each.expect(f"shutdown {flag}")


def test_a_requested_shutdown_needs_the_consent_of_every_tracker(make):
    system = make(1).start()
    first, second, asker = tracker(system), tracker(system), system.connect("cfg")
    former = tracker(system).check("""
        trackstart -> OK
        trackstop -> OK
        trackstop -> OK
        replyto_shutdown 1 -> OK
    """)

    ask(asker, REQUEST, first, second)
    former.check(f"try_shutdown {REQUEST} -> EXIST")
    first.check("replyto_shutdown 1 -> OK")
    second.check("replyto_shutdown 0 -> OK")
    assert asker.answer() == "BUSY"

    # Silence is refusal, after five seconds.
    ask(asker, REQUEST, first, second)
    first.check("replyto_shutdown 1 -> OK")
    assert asker.answer() == "BUSY"
    assert former.callbacks() == asker.callbacks() == []

    # To stop tracking is to consent, in whatever way.
    others = [tracker(system), tracker(system)]
    ask(asker, REQUEST, first, second, *others)
    first.check("trackstop -> OK")
    others[0].check("finalize -> OK")
    others[1].process.kill()
    second.send("replyto_shutdown 1")
    assert asker.answer() == "OK"
    assert system.daemons[1].wait() == 0


def test_a_shutdown_can_be_forced(make):
    system = make(1).start()
    refuser, asker = tracker(system), system.connect("cfg")
    ask(asker, REGARDLESS, refuser)
    refuser.send("replyto_shutdown 0")
    assert asker.answer() == "OK"
    assert system.daemons[1].wait() == 0

    # Nobody is asked, so nobody has to answer.
    tracker(system.start())
    system.connect("cfg").check(f"try_shutdown {IMMEDIATE} -> OK")
    assert system.daemons[1].wait() == 0

    system.start().connect("cfg").check(f"try_shutdown {REQUEST} -> OK")
    assert system.daemons[1].wait() == 0
