"""Losing a network costs no message and no view, and everyone is told."""

import time

import pytest

from harness import Traffic, wait_until

QUICK_RETURN = {"rrp_autorecovery_check_timeout": 200}


def path_states(node, network):
    return {path["node"]: path["state"] for path in node.status()["rings"][network]["peers"]}


def wait_for_networks(cluster, *states):
    for node in cluster:
        node.wait_for_networks(*states)


@pytest.mark.parametrize("mode, layout",
                         [("active", "inline"), ("passive", "inline"), ("passive", "pipelined")])
def test_a_cut_network_is_marked_and_returns_by_itself(make_cluster, mode, layout):
    cluster = make_cluster(driver="dpdk", mode=mode, totem=QUICK_RETURN,
                           rondo={"layout": layout}).start()
    traffic = Traffic(list(cluster))
    view = cluster[1].status()["view"]

    cluster.fabric.cut(0)
    wait_for_networks(cluster, "faulty", "ok")
    traffic.flows()
    cluster[2].wait_for_log("Ring 0 is FAULTY: ")
    assert "Ring 0: FAULTY (" in cluster[2].run("status")

    cluster.fabric.mend(0)
    for node in cluster:
        wait_until(lambda: set(path_states(node, 0).values()) == {"ok"}, "ring 0 to return")
    # Only a network that is really back in use can carry the traffic alone.
    cluster.fabric.cut(1)
    wait_for_networks(cluster, "ok", "faulty")
    traffic.flows()
    traffic.finish()
    assert cluster[1].status()["view"] == view


def test_one_dead_cable_leaves_the_network_to_the_others(make_cluster):
    cluster = make_cluster(driver="dpdk", mode="passive").start()
    traffic = Traffic(list(cluster))
    before_cut = time.monotonic()
    cluster.fabric.cut(1, host=3)
    cluster[3].wait_for_networks("ok", "faulty")
    wait_until(lambda: path_states(cluster[1], 1) == {2: "ok", 3: "faulty"}, "the path to node 3")
    cluster[1].wait_for_networks("ok", "ok")

    def path():
        return cluster[1].status()["rings"][1]["peers"][1]
    first = path()
    assert first["reason"] and first["faults"] >= 1
    assert first["changed_s_ago"] <= time.monotonic() - before_cut
    wait_until(lambda: path()["changed_s_ago"] > first["changed_s_ago"], "the fault to age")
    cluster[1].wait_for_log("Ring 1 to node 3 is FAULTY: ")
    traffic.finish()


@pytest.mark.parametrize("driver", ["kernel", "dpdk"])
def test_a_link_that_goes_down_is_named(make_cluster, driver):
    cluster = make_cluster(nodes=2, driver=driver, totem=QUICK_RETURN).start()
    cluster.fabric.unplug(0, host=1)
    wait_until(lambda: not cluster[1].status()["rings"][0]["link_up"], "the driver to notice")
    network = cluster[1].status()["rings"][0]
    assert network["state"] == "faulty" and network["reason"] == "link_down"
    cluster.fabric.mend(0)
    wait_for_networks(cluster, "ok", "ok")


@pytest.mark.parametrize("mode", ["active", "passive"])
def test_the_administrator_drains_a_network_and_brings_it_back(make_cluster, mode):
    cluster = make_cluster(driver="dpdk", mode=mode,
                           totem={"rrp_autorecovery_check_timeout": 0}).start()
    traffic = Traffic(list(cluster))
    view = cluster[1].status()["view"]

    cluster[1].run("ring", "disable", 0)
    wait_for_networks(cluster, "faulty", "ok")
    assert "no other ring" in cluster[2].spawn("ring", "disable", 1).refusal()
    assert "no ring 2" in cluster[2].spawn("ring", "enable", 2).refusal()
    traffic.flows()
    cluster[3].run("ring", "enable", 0)
    wait_for_networks(cluster, "ok", "ok")

    # With no autorecovery, a network that failed also waits for the command.
    cluster.fabric.cut(1)
    wait_for_networks(cluster, "ok", "faulty")
    cluster.fabric.mend(1)
    traffic.flows()
    wait_for_networks(cluster, "ok", "faulty")
    cluster[2].run("ring", "enable", 1)
    wait_for_networks(cluster, "ok", "ok")
    traffic.finish()
    assert cluster[1].status()["view"] == view
