"""Daemons that share one corosync file, which gives no node an id."""

import ipaddress

import pytest

from harness import Fabric, binary, numbered, wait_until


def members(network):
    return "".join(f"member {{\nmemberaddr: {Fabric.address(host, network)}\n}}\n"
                   for host in (1, 2))


def multicast(network):
    return f"bindnetaddr: {Fabric.address(0, network)}\n"


@pytest.mark.parametrize("transport, addresses", [("udpu", members), ("udp", multicast)])
def test_nodes_find_themselves_and_each_other(make_cluster, sandbox, transport, addresses):
    cluster = make_cluster(nodes=2, networks=2)
    networks = "".join(f"interface {{\n{addresses(network)}ringnumber: {network}\n}}\n"
                       for network in (1, 0))
    config = sandbox.path / "corosync.conf"
    config.write_text(f"totem {{\ncluster_name: old\ntoken: 3000\nrrp_mode: Active\n"
                      f"transport: {transport}\n{networks}}}\n", encoding="utf-16", newline="\r\n")
    for node in cluster:
        node.daemon = node.host.spawn("rondod", [
            binary("apps/rondod/rondod"), "-c", config, "--socket", node.socket,
            "--state-dir", sandbox.path])
        node.wait_ready()

    ids = [int(ipaddress.ip_address(Fabric.address(node.id, 0))) for node in cluster]
    for node, own in zip(cluster, ids):
        wait_until(lambda: node.status()["members"] == ids, "one ring")
        assert node.status()["node"] == own
        node.wait_for_networks("ok", "ok")
    receiver = cluster[2].receiver("g", 100)
    cluster[1].send("g", numbered(1, 100))
    assert receiver.finish() == numbered(1, 100)
