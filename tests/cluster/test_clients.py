"""Sessions of real processes, on real daemons."""

import ctypes
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from harness import PATIENCE, binary, wait_until

MIB = 1 << 20
PATIENCE_NS = ctypes.c_int64(int(PATIENCE * 1e9))


def resident(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) << 10


def flood(node, group, source):
    """A `rondo send` fed by a command."""
    read_end, write_end = os.pipe()
    sender = node.spawn("send", group, stdin=read_end)
    feeder = subprocess.Popen(source, stdout=write_end)  # Ends with the pipe.
    os.close(read_end)
    os.close(write_end)
    return sender, feeder


class Text(ctypes.Structure):
    _fields_ = [("data", ctypes.c_char_p), ("size", ctypes.c_size_t)]


class Message(ctypes.Structure):
    _fields_ = [("group", Text), ("payload", ctypes.c_void_p), ("size", ctypes.c_size_t),
                ("sender", ctypes.c_uint32 * 3), ("guarantee", ctypes.c_int)]


class View(ctypes.Structure):
    _fields_ = [("group", Text), ("members", ctypes.c_void_p), ("member_count", ctypes.c_size_t)]


class Batch(ctypes.Structure):
    _fields_ = [("messages", ctypes.POINTER(Message)), ("message_count", ctypes.c_size_t),
                ("view", ctypes.POINTER(View)), ("other_events", ctypes.c_void_p * 3),
                ("room", ctypes.c_bool), ("status", ctypes.c_int)]


@pytest.fixture
def connect():
    """Opens sessions through the C interface. Gives a session, or the sentence of a refusal."""
    library = ctypes.CDLL(str(binary("engine/client/librondo.so")))
    library.rondo_connect.restype = ctypes.c_void_p
    library.rondo_receive.restype = ctypes.POINTER(Batch)
    opened = []

    class Session:
        def __init__(self, handle):
            self.handle = ctypes.c_void_p(handle)

        def join(self, group):
            assert library.rondo_join(self.handle, Text(group, len(group))) == 0

        def receive(self):
            batch = library.rondo_receive(self.handle, PATIENCE_NS, ctypes.c_size_t(1)).contents
            assert batch.status == 0
            return batch

    def open_session(node):
        error = ctypes.create_string_buffer(200)
        handle = library.rondo_connect(bytes(node.socket), 0, error, ctypes.c_size_t(len(error)))
        if not handle:
            return error.value.decode()
        opened.append(Session(handle))
        return opened[-1]

    yield open_session
    for session in opened:
        library.rondo_close(session.handle)


def test_lines_of_any_bytes_and_size_arrive_as_they_were_sent(make_cluster):
    cluster = make_cluster(nodes=2).start()
    lines = [b"", b"\r", b"\0\xff", os.urandom(16 * MIB).replace(b"\n", b" "), b"", b"no newline"]
    receivers = cluster.receivers("g", len(lines) + 1)
    cluster[1].send("g", b"\n".join(lines), "--safe")
    refusal = cluster[2].spawn("send", "g", stdin=b"kept\n" + b"x" * (16 * MIB + 1)).refusal()
    assert "line 2" in refusal and "16 MiB" in refusal
    for receiver in receivers:
        assert receiver.finish() == b"\n".join([*lines, b"kept", b""])
    for command in "send", "recv":
        assert "128 bytes" in cluster[1].spawn(command, "n" * 129).refusal()
        assert "empty" in cluster[1].spawn(command, "").refusal()


def test_a_closed_standard_stream_is_refused(make_cluster):
    node = make_cluster(nodes=1).start()[1]
    for words in "send g <&-", "recv g >&-":
        client = node.client(["sh", "-c", f'exec "$0" {words}', binary("apps/rondo/rondo")])
        assert "is closed" in client.refusal()


def test_a_frozen_reader_costs_no_memory_and_is_disconnected(make_cluster):
    cluster = make_cluster(rondo={"client_timeout": 600000}).start()
    frozen = cluster[1].receiver("flooded")
    frozen.send_signal(signal.SIGSTOP)
    count = 100000
    healthy = cluster[3].receiver("flooded", count)
    lines = b"".join(b"%0999d\n" % number for number in range(count))
    sender = cluster[2].spawn("send", "flooded", stdin=lines)

    def others_flow():
        other = cluster[1].receiver("other", 1000)
        cluster[2].send("other", b"flowing\n" * 1000)
        other.finish()

    def stalled():
        before = healthy.out_path.stat().st_size
        others_flow()
        return healthy.out_path.stat().st_size == before > 0
    wait_until(lambda: any(client["slow"] and client["pid"] == frozen.pid
                           for client in cluster[1].status()["clients"]), "the reader to be slow")
    wait_until(stalled, "what was under way to arrive")
    before = [resident(node.process) for node in cluster]
    assert stalled() and sender.running()
    after = [resident(node.process) for node in cluster]
    assert max(after) < 48 * MIB and all(now < then + MIB for now, then in zip(after, before))

    cluster[1].rondo["client_timeout"] = 500
    cluster[1].write_config()
    cluster[1].run("reload")
    sender.finish()
    assert healthy.finish() == lines
    assert f"1/{frozen.pid} too slow" in healthy.errors()
    frozen.send_signal(signal.SIGCONT)
    assert frozen.wait() == 1 and "stopped reading" in frozen.errors()
    assert lines.startswith(frozen.output()) and len(frozen.output()) > MIB


def test_a_killed_sender_leaves_no_gap(make_cluster):
    cluster = make_cluster(nodes=2).start()
    receivers = cluster.receivers("g")
    sender, feeder = flood(cluster[1], "g", ["seq", "20000000"])
    wait_until(receivers[1].output, "messages to flow")
    sender.kill()
    feeder.wait()
    wait_until(lambda: len(cluster[1].status()["clients"]) == 1, "the sender's queue to drain")
    cluster[1].send("g", b"end\n")
    for receiver in receivers:
        wait_until(lambda: receiver.output().endswith(b"end\n"), "the last message")
    numbers = receivers[0].output().split()[:-1]
    assert numbers == [b"%d" % number for number in range(1, len(numbers) + 1)]
    assert receivers[1].output() == receivers[0].output()


def test_clients_learn_that_the_daemon_died_or_stopped(make_cluster):
    cluster = make_cluster(nodes=2, totem={"token": 1000}).start()
    waiting = {node.id: [node.receiver("g"), node.sender("g")] for node in cluster}
    busy, feeder = flood(cluster[1], "unheard", ["yes"])
    wait_until(lambda: [len(node.status()["clients"]) for node in cluster] == [3, 2], "clients")
    cluster[1].kill()
    cluster[2].stop()
    for clients, words in (waiting[1] + [busy], "was lost"), (waiting[2], "has shut down"):
        for client in clients:
            assert client.popen.wait(PATIENCE) == 1 and words in client.errors()
    feeder.wait()
    assert "No Rondo daemon" in cluster[1].spawn("recv", "g").refusal()


def test_a_paused_node_comes_back_with_its_members_before_its_messages(make_cluster):
    cluster = make_cluster().start()
    paused, stayer, quitter = cluster.receivers("g")
    sender = cluster[1].sender("g")
    wait_until(lambda: len(cluster[1].status()["clients"]) == 2, "the sender to connect")
    paused.wait_for_error_text(f"3/{quitter.pid} joined")
    cluster[1].freeze()
    stayer.wait_for_error_text(f"1/{paused.pid} node down")
    quitter.kill()
    stayer.wait_for_error_text(f"3/{quitter.pid} process down")
    cluster[1].thaw()
    both = f"view: 1/{paused.pid} 2/{stayer.pid}; "
    paused.wait_for_error_text(f"2/{stayer.pid} node up")
    stayer.wait_for_error_text(both + f"1/{paused.pid} node up; quorum")
    assert both in paused.errors().splitlines()[-1]
    sender.write(b"back\n")
    for receiver in paused, stayer:
        wait_until(lambda: receiver.output() == b"back\n", "the message")


def test_only_the_majority_may_send_when_quorum_is_required(make_cluster):
    cluster = make_cluster().start()
    receivers = cluster.receivers("g")
    cluster.fabric.partition([1, 2], [3])
    receivers[2].wait_for_error_text("node down; no quorum")
    receivers[0].wait_for_error_text("node down; quorum")
    assert "no quorum" in cluster[3].spawn("send", "g", "--require-quorum", stdin=b"x\n").refusal()
    cluster[1].send("g", b"x\n", "--require-quorum")


def test_256_clients_work_and_one_past_the_limit_is_refused(make_cluster, connect):
    cluster = make_cluster(nodes=2, rondo={"max_clients": 256}).start()
    crowd = [connect(cluster[1]) for _ in range(256)]
    assert "limit of 256 clients" in connect(cluster[1])
    for session in crowd:
        session.join(b"g")
    for session in crowd:
        while session.receive().view.contents.member_count < 256:
            pass
    cluster[2].send("g", b"to all\n")
    for session in crowd:
        message = session.receive().messages[0]
        assert ctypes.string_at(message.payload, message.size) == b"to all"
        assert message.sender[0] == 2
    assert resident(cluster[1].process) < 48 * MIB


@pytest.mark.skipif(os.geteuid() != 0, reason="changing users needs root")
def test_only_listed_users_and_groups_may_connect(make_cluster):
    cluster = make_cluster(nodes=1, extra="uidgid {\n uid: 60001\n gid: 60002\n}\n").start()
    cluster.sandbox.path.chmod(0o711)
    script = """if True:
        import ctypes, os, sys
        library = ctypes.CDLL(sys.argv[1])
        uid, gid, *groups = map(int, sys.argv[2:])
        os.setgroups(groups), os.setgid(gid), os.setuid(uid)
        error = ctypes.create_string_buffer(b"admitted", 200)
        library.rondo_connect(None, 0, error, ctypes.c_size_t(200))
        print(error.value.decode())"""

    def knock(*ids):
        command = [sys.executable, "-c", script, binary("engine/client/librondo.so"), *ids]
        return cluster[1].client(command).finish().decode()
    for ids in (60001, 60009), (60009, 60002), (60009, 60009, 60008, 60002):
        assert knock(*ids) == "admitted\n"
    assert "User 60009 may not" in knock(60009, 60009, 60001)


def test_the_smallest_clients_hear_themselves(make_cluster):
    node = make_cluster(nodes=1).start()[1]
    for program, greeting in ("hello-cpp", b"C++"), ("hello-c", b"C"):
        output = node.client([binary(f"apps/examples/{program}")]).finish()
        assert output == b"node 1: Hello from " + greeting + b"\n"
