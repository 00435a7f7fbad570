"""The main job: what is sent on one node arrives on every node, in one order."""

import fcntl
import signal
import termios
from pathlib import Path

import pytest

from harness import Traffic, lines_by_sender, numbered, wait_until

LICENCE = Path("/usr/share/common-licenses/GPL-3")


def all_send_at_once(cluster, total):
    shares = {node.id: total // 3 + (node.id <= total % 3) for node in cluster}
    receivers = cluster.receivers("all", total)
    for sender in [node.spawn("send", "all", stdin=numbered(node.id, shares[node.id]))
                   for node in cluster]:
        sender.finish()
    outputs = {receiver.finish() for receiver in receivers}
    assert len(outputs) == 1
    assert lines_by_sender(outputs.pop()) == shares


def awaits_input(sender):
    """A `rondo send` that has emptied its pipe and sleeps again has committed every line."""
    unread = fcntl.ioctl(sender.popen.stdin, termios.FIONREAD, bytes(4))
    return not any(unread) and "State:\tS" in Path(f"/proc/{sender.pid}/status").read_text()


@pytest.mark.parametrize("mode", ["active", "passive"])
def test_a_licence_and_a_million_messages_cross_two_dpdk_networks(make_cluster, mode):
    cluster = make_cluster(driver="dpdk", mode=mode).start()
    text = LICENCE.read_bytes()
    receivers = cluster.receivers("licence", text.count(b"\n"))
    cluster[2].send("licence", text)
    assert [receiver.finish() for receiver in receivers] == [text] * 3

    all_send_at_once(cluster, 1_000_000)
    for network in cluster[1].status()["rings"]:
        assert "af_packet" in network["device"]
        assert network["counters"]["rx_bytes"] > 1_000_000


@pytest.mark.parametrize("driver, mode, transport",
                         [("dpdk", "active", "udpu"), ("kernel", "passive", "udp")])
def test_the_pipelined_layout_keeps_order_and_stops_cleanly(make_cluster, driver, mode, transport):
    cluster = make_cluster(driver=driver, mode=mode, transport=transport,
                           rondo={"layout": "pipelined"}).start()
    cores = cluster[1].status()["cores"]
    threads = {(task / "comm").read_text().strip(): (task / "status").read_text()
               for task in Path(f"/proc/{cluster[1].process.pid}/task").iterdir()}
    for name, cpu in zip(["token", "ring0", "ring1"], [cores["token"], *cores["pollers"]],
                         strict=True):
        assert f"Cpus_allowed_list:\t{cpu}\n" in threads[f"rondo-{name}"]

    all_send_at_once(cluster, 100_000)
    cluster[3].stop()
    cluster.wait_for_members([1, 2])


def test_the_kernel_driver_keeps_order_over_ipv6(make_cluster):
    cluster = make_cluster(nodes=2, networks=1)
    for node in cluster:
        node.host.ip("address flush dev ring0",
                     f"address add fd77::{node.id}/64 dev ring0 nodad")
        node.config.write_text(cluster.config_text(node).replace("10.77.0.", "fd77::"))
        node.launch()
        node.wait_ready()
    cluster.wait_for_members([1, 2])
    traffic = Traffic(list(cluster))
    traffic.flows()
    traffic.finish()


def test_nodes_start_in_any_order_and_come_back(make_cluster):
    cluster = make_cluster().start(3).start(1)
    traffic = Traffic([cluster[1], cluster[3]])
    cluster.start(2)
    cluster[2].restart()
    cluster.wait_for_members([1, 2, 3])
    traffic.flows()
    traffic.finish()


def test_a_stopping_node_sends_what_it_accepted_and_spares_the_others_a_timeout(make_cluster):
    cluster = make_cluster(totem={"token": 120_000}).start()
    receiver = cluster[2].receiver("g", 1000)
    sender = cluster[1].sender("g")
    wait_until(lambda: cluster[1].status()["clients"], "the sender to connect")

    # With the ring held up, the lines can only wait in the sender's queue.
    cluster[3].freeze()
    sender.write(b"wakes the token, which then stops at node 3\n")
    sender.write(numbered(1, 999))
    wait_until(lambda: awaits_input(sender), "the lines to be accepted")
    cluster[1].process.send_signal(signal.SIGTERM)
    cluster[1].wait_for_log("Stopping")
    assert cluster[1].running()
    cluster[3].thaw()

    cluster[1].process.finish()
    assert receiver.finish().endswith(numbered(1, 999))
    cluster.wait_for_members([2, 3])
    assert not cluster[1].socket.exists()


def test_spinning_nodes_keep_order(make_cluster):
    cluster = make_cluster(nodes=2)
    cluster[1].rondo["idle"] = "spin"
    traffic = Traffic(list(cluster.start()))
    assert cluster[1].status()["cores"]["idle"] == "spin"
    traffic.finish()
