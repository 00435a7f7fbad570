"""Stamps, sessions that reconnect, and very many groups, with real processes."""

import subprocess
import time
from pathlib import Path

from harness import binary, wait_until


def test_every_node_gives_a_message_the_same_position_and_time(make_cluster):
    cluster = make_cluster().start()
    readers = [node.spawn("recv", "g", "--stamps", "--count", 3003) for node in cluster]
    for reader in readers:
        reader.wait_for_error_text("view")
    began = time.time_ns()
    lines = b"small\n" * 1000 + b"x" * 200000 + b"\n"
    for sender in [node.spawn("send", "g", stdin=lines) for node in cluster]:
        sender.finish()
    first, *others = (reader.finish() for reader in readers)
    assert others == [first, first]
    stamps = [line.split()[:2] for line in first.decode().splitlines()]
    positions = [tuple(map(int, position.split(".")[1].split(":"))) for position, _ in stamps]
    assert positions == sorted(set(positions))
    assert all(began < int(when) < time.time_ns() for _, when in stamps)


def test_a_reader_reconnects_rejoins_and_says_where_the_gap_is(make_cluster):
    cluster = make_cluster(nodes=2, networks=1, totem={"token": 1000}).start()
    reader = cluster[1].spawn("recv", "g", "--reconnect", "--stamps")
    for turn, (end, words) in enumerate([(cluster[1].stop, "The daemon has shut down"),
                                         (cluster[1].kill, "The connection")], start=1):
        reader.wait_for_error_text(f"1/{reader.pid} joined", count=turn)
        cluster[2].send("g", b"seen\n", "--safe")
        wait_until(lambda: reader.output().count(b"seen") == turn, "the message")
        end()
        position = reader.output().splitlines()[-1].split()[0].decode()
        reader.wait_for_error_text(f"gap: after {position}. {words}")
        cluster.start(1)
    reader.wait_for_error_text(f"1/{reader.pid} joined", count=3)
    cluster[2].run("evict", f"1/{reader.pid}")
    assert reader.wait() == 1 and "evicted" in reader.errors()


def test_threads_go_on_sending_in_order_through_restarts(make_cluster):
    node = make_cluster(nodes=1, networks=1).start()[1]
    program = node.client([binary("tests/client_habits"), "outlives_its_daemon"])
    for turn, end in enumerate([node.kill, node.stop, node.kill], start=1):
        wait_until(lambda: program.output().count(b"flowing") == turn or not program.running(),
                   "messages to flow")
        end()
        node.start()
    program.finish()


def test_a_claim_and_a_flush_that_a_death_cuts_short_say_so_in_c(make_cluster):
    node = make_cluster(nodes=1, networks=1).start()[1]
    program = node.client([binary("tests/c_reconnects")], stdin=subprocess.PIPE)
    for step, action in enumerate([node.freeze, node.restart, node.restart], start=1):
        wait_until(lambda: len(program.output()) == step or not program.running(), "its next step")
        action()
        program.write(b"\n")
    program.finish()


def test_a_large_message_arrives_while_others_keep_joining(make_cluster):
    cluster = make_cluster(nodes=2, networks=1)
    cluster.fabric.limit_rate(0, 10)
    cluster.start()
    reader = cluster[2].receiver("g", 1)
    line = b"x" * 900000 + b"\n"
    sender = cluster[1].spawn("send", "g", stdin=line)

    def arrived_between_joins():
        cluster[2].run("recv", "g", "--count", 0)
        return not sender.running()
    wait_until(arrived_between_joins, "the message")
    assert reader.finish() == line


def test_nodes_with_100000_memberships_and_4096_sessions_merge(make_cluster):
    cluster = make_cluster(nodes=2, networks=1)
    cluster.fabric.partition([1], [2])
    holders = []
    for node, sessions in zip(cluster, (1, 4096)):
        node.start()
        holders.append(node.client([binary("bench/many_groups"), sessions, 100000]))
    for holder in holders:
        wait_until(lambda: holder.output() or not holder.running(), "the joins")
    assert "limit of 4096 clients" in cluster[2].spawn("recv", "g").refusal()
    cluster.fabric.heal()
    for holder in holders:
        wait_until(lambda: b"ring 2 200000 " in holder.output(), "both members of every group")

    cluster[2].stop()
    wait_until(lambda: b"ring 1 100000 " in holders[0].output(), "node 2's members to have left")
    assert cluster[1].run("groups").count("pid") == 100000
    status = Path(f"/proc/{cluster[1].process.pid}/status").read_text()
    assert int(status.split("VmHWM:")[1].split()[0]) < 128 << 10
