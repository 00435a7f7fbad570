"""Debian's corosync on test hosts."""

from .cluster import Cluster, Keys, section
from .fabric import Fabric
from .processes import Process, fetched


def start_corosync(cluster: Cluster, totem: Keys) -> dict[int, Process]:
    """Starts it in place of the cluster's own daemons, and waits until its ring is whole."""
    program = fetched("corosync", "/usr/sbin/corosync")
    daemons = {}
    for node in cluster:
        node.host.run("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
        node.config.write_text(config_text(cluster, totem))
        daemons[node.id] = node.host.spawn("corosync", [program, "-f", "-c", node.config])
    for daemon in daemons.values():
        daemon.wait_for_error_text(f"Members[{len(daemons)}]")
        if totem["transport"] == "knet":
            # Until knet has measured a link, it sends small frames on it or none.
            links = (len(daemons) - 1) * cluster.fabric.networks
            daemon.wait_for_error_text("PMTUD link change", links)
    return daemons


def config_text(cluster: Cluster, totem: Keys) -> str:
    networks = range(cluster.fabric.networks)
    nodes = (section("node", {"nodeid": each, "name": f"node{each}",
                              **{f"ring{network}_addr": Fabric.address(each, network)
                                 for network in networks}})
             for each in cluster.nodes)
    multicast = section("interface", {"linknumber": 0, "mcastaddr": "239.77.0.1"})
    return (section("totem", {"version": 2, "cluster_name": "test", **totem},
                    multicast if totem["transport"] == "udp" else "")
            + section("nodelist", {}, *nodes)
            + section("quorum", {"provider": "corosync_votequorum"})
            + section("logging", {"to_stderr": "yes", "to_syslog": "no"})
            + section("system", {"state_dir": "/run", "sched_rr": "no",
                                 "move_to_root_cgroup": "no"}))
