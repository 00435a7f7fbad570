"""What can be measured: each kind of cluster, and how to run a benchmark program on its nodes."""

import json
import os
from abc import ABC, abstractmethod
from typing import Any, Callable, Union

from harness import Cluster, Process, Sandbox, binary, start_corosync

Word = Union[str, int]


def cluster_at_defaults(sandbox: Sandbox, nodes: int, networks: int = 2, mode: str = "active",
                        driver: str = "kernel") -> Cluster:
    cluster = Cluster(sandbox, nodes, networks, mode, driver)
    del cluster.totem["token"]
    return cluster


class System(ABC):
    cluster: Cluster
    daemons: dict[int, Process]

    @abstractmethod
    def client(self, node: int, *arguments: Word) -> Process:
        """Starts the benchmark program on a node."""

    def followers(self) -> list[Process]:
        return [self.client(node.id, "--follow") for node in self.cluster if node.id != 1]

    def leader(self, *arguments: Word) -> Process:
        return self.client(1, "--nodes", len(self.cluster.nodes), "--json", *arguments)


class Run:
    """A leader on node 1, and followers on the others."""

    def __init__(self, system: System, seconds: float, *arguments: Word) -> None:
        self._seconds = seconds
        self.followers = system.followers()
        self.leader = system.leader("--time", max(round(seconds * 1000), 1), *arguments)

    def wait_for_start(self) -> None:
        self.leader.wait_for_error_text("Measuring 1 of")

    def results(self) -> Any:
        return json.loads(self.leader.finish(120 + 20 * self._seconds))["results"]


class Rondo(System):
    """Daemons, under the CPG program or, if `native`, under `rondo bench`."""

    def __init__(self, sandbox: Sandbox, driver: str = "dpdk", nodes: int = 3, networks: int = 2,
                 mode: str = "active", sealed: bool = False, loss: float = 0, megabits: int = 0,
                 native: bool = False, without: str = "", layout: str = "auto") -> None:
        self.cluster = cluster_at_defaults(sandbox, nodes, networks, mode, driver)
        self.cluster.rondo["layout"] = layout
        if without:
            self.cluster.rondo["disable_feature"] = without
        for network in range(networks if megabits else 0):
            self.cluster.fabric.limit_rate(network, megabits)
        if sealed:
            key = sandbox.path / "key"
            sandbox.spawn("keygen", [binary("apps/rondo/rondo"), "keygen", key]).finish()
            self.cluster.totem.update(secauth="on", keyfile=key)
        self.cluster.start()
        if loss:
            self.cluster.fabric.drop(chance=loss)
        self.daemons = {node.id: node.process for node in self.cluster}
        self._command = ["bench"] if native else ["exec", "--", str(binary("bench/cpg_bench"))]

    def client(self, node: int, *arguments: Word) -> Process:
        return self.cluster[node].spawn(*self._command, *arguments)


class OneDaemon(Rondo):
    """The three CPG programs of a cluster on one node, so that no network is used."""

    def __init__(self, sandbox: Sandbox) -> None:
        super().__init__(sandbox, driver="kernel", nodes=1)

    def followers(self) -> list[Process]:
        return [self.client(1, "--follow") for _ in range(2)]

    def leader(self, *arguments: Word) -> Process:
        return super().leader("--members", 3, *arguments)


class Corosync(System):
    def __init__(self, sandbox: Sandbox, transport: str = "knet", nodes: int = 3, networks: int = 2,
                 mode: str = "active") -> None:
        self.cluster = Cluster(sandbox, nodes, networks)
        totem = {"transport": transport, "window_size": 300, "max_messages": 100}
        if networks > 1:
            totem["link_mode"] = mode
        self.daemons = start_corosync(self.cluster, totem)

    def client(self, node: int, *arguments: Word) -> Process:
        return self.cluster[node].host.spawn("cpg", [binary("bench/cpg_bench"), *arguments])


def two_cpus() -> list[int]:
    cpus = sorted(os.sched_getaffinity(0))[:2]
    assert len(cpus) == 2, "This case needs two cores."
    return cpus


def cpu_of_node(node: int) -> int:
    return two_cpus()[(node - 1) % 2]


def cpu_of_clients() -> int:
    return two_cpus()[1]


class Pinned(System):
    """Another system, with nodes 1 and 3 on one core, and node 2 and the clients on the other."""

    def __init__(self, sandbox: Sandbox, make: Callable[[Sandbox], System]) -> None:
        self._system = make(sandbox)
        self.cluster, self.daemons = self._system.cluster, self._system.daemons
        for node, daemon in self.daemons.items():
            for thread in os.listdir(f"/proc/{daemon.popen.pid}/task"):
                os.sched_setaffinity(int(thread), [cpu_of_node(node)])

    def client(self, node: int, *arguments: Word) -> Process:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, [cpu_of_clients()])  # For the new process to inherit.
        try:
            return self._system.client(node, *arguments)
        finally:
            os.sched_setaffinity(0, allowed)


class Bare(System):
    """Rondo's driver alone. If `pinned`, it is placed as Pinned places a system."""

    def __init__(self, sandbox: Sandbox, driver: str, nodes: int = 2, networks: int = 1,
                 pinned: bool = True, clients: bool = False) -> None:
        self._pinned, self._clients = pinned, clients
        self.cluster = cluster_at_defaults(sandbox, nodes, networks)
        self.cluster.rondo["driver"] = driver
        self.daemons = {}

    def client(self, node: int, *arguments: Word) -> Process:
        own = self.cluster[node]
        own.write_config()
        flags: list[Word] = ["--clients"] if self._clients else []
        if self._pinned:
            flags += ["--cpu", cpu_of_node(node), "--client-cpu", cpu_of_clients()]
        return own.host.spawn(f"bare{node}", [
            binary("bench/port_bench"), "-c", own.config, "--node", node, *flags, *arguments])

    def leader(self, *arguments: Word) -> Process:
        return self.client(1, *arguments)
