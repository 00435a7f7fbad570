"""How a daemon gets on with the rest of its host: a log reader, its predecessor, the CPUs."""

import contextlib
import os
import signal
import sys
from pathlib import Path

import pytest

from harness import binary, wait_until


@pytest.fixture
def stuck_pipe(sandbox):
    """A FIFO that is full, and whose reader reads no more."""
    path = sandbox.path / "stuck"
    os.mkfifo(path)
    pipe = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n")
    yield path
    os.close(pipe)


def launch_into(node, pipe):
    node.write_config()
    node.daemon = node.host.spawn("rondod", [
        "sh", "-c", 'exec "$@" 2>"$0"', pipe, node.program, "-c", node.config, "--node", node.id,
        "--driver", node.driver, "--socket", node.socket, "--state-dir", node.state_dir])


@pytest.mark.parametrize("driver", ["kernel", "dpdk"])
def test_a_daemon_whose_standard_error_is_stuck_starts_reloads_serves_and_stops(
        make_cluster, sandbox, stuck_pipe, driver):
    logfile = sandbox.path / "rondod.log"
    node = make_cluster(nodes=1, driver=driver, totem={"misspelt": 1},
                        extra=f"logging {{\nto_logfile: yes\nlogfile: {logfile}\n}}\n")[1]
    launch_into(node, stuck_pipe)
    wait_until(lambda: logfile.exists() and "is ready" in logfile.read_text(), "the start")
    node.totem["token"] = 4000
    node.reload()
    node.process.send_signal(signal.SIGHUP)
    receiver = node.receiver("g", 1)
    node.send("g", b"served\n")
    assert receiver.finish() == b"served\n"
    node.stop()
    assert "Stopping" in logfile.read_text()


def test_a_daemon_that_cannot_start_ends_though_it_cannot_say_why(make_cluster, stuck_pipe):
    node = make_cluster(nodes=1, totem={"token": "soon"})[1]
    launch_into(node, stuck_pipe)
    assert node.process.wait() == 1


def threads_of(node):
    return {task: (task / "comm").read_text().strip()
            for task in Path(f"/proc/{node.process.pid}/task").iterdir()}


def waits_of(task):
    """How often a thread has given up its core of its own accord."""
    return int((task / "status").read_text().split("\nvoluntary_ctxt_switches:")[1].split()[0])


def has_tried_to_start(node):
    """It has waited more often than a start explains, or has given up."""
    return not node.running() or waits_of(Path(f"/proc/{node.process.pid}")) > 60


@pytest.mark.parametrize("driver, keys", [("kernel", {"metrics": 9405}), ("dpdk", {})])
def test_a_daemon_waits_for_one_that_is_still_dying(make_cluster, driver, keys):
    node = make_cluster(nodes=1, driver=driver, rondo=keys).start()[1]
    dying = node.process
    node.freeze()
    node.launch()
    wait_until(lambda: has_tried_to_start(node), "the successor to find its place taken")
    dying.kill()
    node.wait_ready()
    node.wait_for_networks("ok", "ok")
    assert [network["link_up"] for network in node.status()["rings"]] == [True, True]


def test_no_other_thread_may_run_on_the_token_core(make_cluster):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("there is one CPU")
    node = make_cluster(nodes=1, driver="dpdk", rondo={"layout": "inline"}).start()[1]
    cores = node.status()["cores"]
    if cores["token"] in cores["control"]:
        pytest.skip("there is one physical core")
    threads = threads_of(node)
    assert any("intr" in name for name in threads.values())
    assert [name for task, name in threads.items()
            if cores["token"] in os.sched_getaffinity(int(task.name))] == ["rondo-token"]


# Sends a line at each interval, in seconds, to `rondo send`.
PACER = """
import subprocess, sys, time
rondo, interval, count = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
send = subprocess.Popen([rondo, "send", "paced"], stdin=subprocess.PIPE, bufsize=0)
for _ in range(count):
    send.stdin.write(b"line\\n")
    time.sleep(interval)
send.stdin.close()
sys.exit(send.wait())
"""


def send_paced(node, interval, count):
    return node.client([sys.executable, "-c", PACER, binary("apps/rondo/rondo"), interval, count])


@pytest.mark.parametrize("driver", ["kernel", "dpdk"])
def test_the_token_rests_between_rare_messages(make_cluster, driver):
    # With so long a wait, a token that circles shows on a machine of any speed.
    cluster = make_cluster(nodes=2, driver=driver, totem={"seqno_unchanged_const": 2},
                           rondo={"seqno_unchanged_timeout": 50}).start()

    def visits_for_each_message(interval, count):
        before = cluster[1].status()["counters"]["tokens"]
        send_paced(cluster[2], interval, count).finish()
        return (cluster[1].status()["counters"]["tokens"] - before) / count

    # A token that always waited in full would make twice as many visits for a rare message.
    def rests():
        circling = visits_for_each_message(0.025, 20)
        visits_for_each_message(0.1, 4)
        return visits_for_each_message(0.1, 8) < circling / 2

    wait_until(rests, "the token to rest")


@pytest.mark.parametrize("driver", ["kernel", "dpdk"])
def test_daemons_that_share_a_core_really_sleep_under_steady_traffic(make_cluster, driver):
    keys = {"cores": min(os.sched_getaffinity(0)), "seqno_unchanged_timeout": 1000}
    cluster = make_cluster(driver=driver, rondo=keys).start()
    core = next(task for task, name in threads_of(cluster[1]).items() if name == "rondo-token")

    def sleeps_and_milliseconds_run():
        return waits_of(core), int((core / "schedstat").read_text().split()[0]) / 1e6

    senders = [send_paced(node, 0.001, 1000) for node in cluster]
    before = sleeps_and_milliseconds_run()
    for sender in senders:
        sender.finish()
    sleeps, milliseconds = (now - then for now, then in zip(sleeps_and_milliseconds_run(), before))
    assert sleeps > milliseconds / 8
