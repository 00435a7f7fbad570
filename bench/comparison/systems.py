"""What can be measured: each kind of cluster, and how to run a benchmark program on its nodes."""

import json
import os
from abc import ABC, abstractmethod
from typing import Any, Union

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

    def leader(self, *arguments: Word) -> Process:
        return self.client(1, "--nodes", len(self.cluster.nodes), "--json", *arguments)


class Run:
    """A leader on node 1, and followers on the others."""

    def __init__(self, system: System, seconds: float, *arguments: Word) -> None:
        self._seconds = seconds
        self.followers = [system.client(node.id, "--follow")
                          for node in system.cluster if node.id != 1]
        self.leader = system.leader("--time", max(round(seconds * 1000), 1), *arguments)

    def wait_for_start(self) -> None:
        self.leader.wait_for_error_text("Measuring 1 of")

    def results(self) -> Any:
        return json.loads(self.leader.finish(120 + 20 * self._seconds))["results"]


class Rondo(System):
    """Daemons, under the CPG program or, if `native`, under `rondo bench`."""

    def __init__(self, sandbox: Sandbox, driver: str = "dpdk", nodes: int = 3, mode: str = "active",
                 sealed: bool = False, loss: float = 0, native: bool = False) -> None:
        self.cluster = cluster_at_defaults(sandbox, nodes, mode=mode, driver=driver)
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


class Embedded(System):
    """Two programs that are nodes themselves, a core each. `driver` may also be "memif"."""

    subcommand = "embedded"
    networks = 2

    def __init__(self, sandbox: Sandbox, driver: str = "memif") -> None:
        self._cpus = sorted(os.sched_getaffinity(0))
        assert len(self._cpus) > 1, "This case needs two cores."
        self._memif = driver == "memif"
        self.cluster = cluster_at_defaults(sandbox, 2, self.networks)
        self.cluster.rondo["driver"] = "dpdk" if self._memif else driver
        self.daemons = {}

    def client(self, node: int, *arguments: Word) -> Process:
        own = self.cluster[node]
        own.write_config()
        role = "server" if node == 2 else "client"
        devices = [f"--device=net_memif{network},role={role},socket-abstract=no,"
                   f"socket={self.cluster.sandbox.path}/memif{network}"
                   for network in range(self.networks) if self._memif]
        return own.host.spawn(f"{self.subcommand}{node}", [
            binary("bench/node_bench"), self.subcommand, "-c", own.config, "--node", node,
            "--state-dir", own.state_dir, "--cpu", self._cpus[node - 1], *devices, *arguments])


class Bare(Embedded):
    """The driver alone, on one network."""

    subcommand = "bare"
    networks = 1

    def leader(self, *arguments: Word) -> Process:
        return self.client(1, *arguments)
