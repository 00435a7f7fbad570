"""A far or narrow second network does not set the pace.

The bounds are what that network alone would allow, so they hold on the slowest machine.
"""

import json
import os

import pytest

from harness import wait_until

STYLES = [pytest.param("active", {}, id="active"), pytest.param("passive", {}, id="passive"),
          pytest.param("passive", {0: 2, 1: 1}, id="backup")]


def bench(cluster, *options):
    followers = [node.spawn("bench", "--follow") for node in cluster if node.id != 1]
    results = json.loads(cluster[1].run("bench", "--json", *options))["results"]
    for follower in followers:
        follower.finish()
    return results


def paths(cluster, network):
    return [path for node in cluster for path in node.status()["rings"][network]["peers"]]


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="no tap devices here")
@pytest.mark.parametrize("mode, priorities", STYLES)
def test_a_far_network_is_called_slow_and_is_not_waited_for(make_cluster, mode, priorities):
    cluster = make_cluster(nodes=2, mode=mode, priorities=priorities)
    cluster.fabric.delay(1, host=2, milliseconds=15)
    cluster.start()
    wait_until(lambda: all(path["slow"] for path in paths(cluster, 1)), "ring 1 to be called slow")
    cluster[1].wait_for_log("Ring 1 to node 2 is slow")
    assert "  slow" in cluster[1].run("status")

    trips, = bench(cluster, "--only", "latency", "--rates", 0, "--time", 500)
    assert trips["p50_us"] < 15_000
    assert [path["state"] for path in paths(cluster, 1)] == ["ok", "ok"]


@pytest.mark.parametrize("mode, priorities", STYLES)
def test_a_narrow_network_does_not_hold_a_flood_back(make_cluster, mode, priorities):
    cluster = make_cluster(mode=mode, priorities=priorities)
    cluster.fabric.limit_rate(1, megabits=10)
    cluster.start()
    view = cluster[1].status()["view"]
    floods = bench(cluster, "--only", "throughput", "--senders", "one", "--time", 500,
                   "--sizes", ",".join(["1024"] * 5))
    narrow_alone = 10e6 / 8 / 1024 / 2  # Messages a second, to each of two peers.
    assert min(flood["per_second"] for flood in floods[2:]) > 5 * narrow_alone
    assert cluster[1].status()["view"] == view


def test_a_backup_is_idle_until_it_is_needed_and_a_reload_can_swap_the_two(make_cluster):
    cluster = make_cluster(nodes=2, mode="passive", priorities={0: 2, 1: 1}).start()

    def busy_networks():
        def received():
            return [ring["peers"][0]["received"] for ring in cluster[2].status()["rings"]]
        receiver, before = cluster[2].receiver("g", 5000), received()
        cluster[1].send("g", (b"x" * 1400 + b"\n") * 5000)
        receiver.finish()
        grown = wait_until(lambda: (now := [a - b for a, b in zip(received(), before)])
                           and sum(now) >= 5000 and now, "the counters")
        return [count > sum(grown) / 4 for count in grown]

    assert busy_networks() == [True, False]
    cluster.fabric.cut(0)
    cluster[1].wait_for_networks("faulty", "ok")
    assert busy_networks() == [False, True]
    cluster.fabric.mend(0)
    cluster[1].wait_for_networks("ok", "ok")
    assert busy_networks() == [True, False]

    cluster.priorities = {0: 1, 1: 2}
    cluster[1].write_config()
    cluster[1].run("reload")
    assert busy_networks() == [False, True]
