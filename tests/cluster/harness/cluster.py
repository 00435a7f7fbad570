"""Daemons on test hosts, and the `rondo` command aimed at them."""

import json
import os
import signal
import subprocess
from typing import Any, Iterator, Mapping, Optional, Sequence, Union

from .fabric import Fabric
from .processes import PATIENCE, Command, Process, Sandbox, binary, wait_until

Keys = Mapping[str, object]


def section(name: str, keys: Keys, *inner: str) -> str:
    lines = [f"{key}: {value}" for key, value in keys.items()]
    lines += [line for block in inner for line in block.splitlines()]
    return f"{name} {{\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


class Node:
    """One daemon. Change its program, driver, flags, environment or keys before start()."""

    def __init__(self, cluster: "Cluster", node_id: int, driver: str) -> None:
        self.id = node_id
        self.program = binary("apps/rondod/rondod")
        self.driver = driver
        self.flags: list[str] = []
        self.env: dict[str, str] = {}
        self.totem: dict[str, object] = {}
        self.rondo: dict[str, object] = {}
        self.host = cluster.fabric.add_host(node_id)
        self.socket = cluster.sandbox.path / f"n{node_id}.sock"
        self.config = cluster.sandbox.path / f"n{node_id}.conf"
        self.state_dir = cluster.sandbox.path / f"n{node_id}.state"
        self.daemon: Optional[Process] = None
        self._cluster = cluster

    @property
    def process(self) -> Process:
        assert self.daemon, f"Node {self.id} was never started."
        return self.daemon

    def running(self) -> bool:
        return self.daemon is not None and self.daemon.running()

    def write_config(self) -> None:
        self.config.write_text(self._cluster.config_text(self))

    def launch(self) -> Process:
        """Runs the daemon on the config file as it stands, and does not wait."""
        self.daemon = self.host.spawn(f"rondod{self.id}", [
            self.program, "-c", self.config, "--node", self.id, "--driver", self.driver,
            "--socket", self.socket, "--state-dir", self.state_dir, *self.flags,
        ], env=self.env)
        return self.daemon

    def wait_ready(self) -> None:
        self.process.wait_for_error_text("is ready")

    def start(self) -> None:
        self.write_config()
        self.launch()
        self.wait_ready()

    def stop(self) -> None:
        """A clean shutdown."""
        self.process.send_signal(signal.SIGTERM)
        self.process.finish()

    def kill(self) -> None:
        self.process.kill()

    def restart(self) -> None:
        self.kill()
        self.start()

    def reload(self) -> None:
        self.write_config()
        self.run("reload")

    def freeze(self) -> None:
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def thaw(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def log(self) -> str:
        return self.process.errors()

    def wait_for_log(self, text: str, count: int = 1) -> None:
        self.process.wait_for_error_text(text, count)

    def client(self, command: Command, stdin: Union[bytes, int, None] = None) -> Process:
        """Starts any program with RONDO_SOCKET naming this node."""
        return self._cluster.sandbox.spawn(f"client{self.id}", command, stdin,
                                           {"RONDO_SOCKET": str(self.socket)})

    def spawn(self, *arguments: Union[str, int], stdin: Union[bytes, int, None] = None) -> Process:
        """Starts `rondo ARGUMENTS` and does not wait."""
        return self.client([binary("apps/rondo/rondo"), *arguments], stdin)

    def run(self, *arguments: Union[str, int], stdin: Optional[bytes] = None) -> str:
        """Runs `rondo ARGUMENTS`, which must succeed, and returns its output."""
        return self.spawn(*arguments, stdin=stdin).finish().decode(errors="replace")

    def send(self, group: str, lines: bytes, *flags: str) -> None:
        self.run("send", group, *flags, stdin=lines)

    def sender(self, group: str, *flags: str) -> Process:
        """A `rondo send` to write() to, and then finish()."""
        return self.spawn("send", group, *flags, stdin=subprocess.PIPE)

    def receiver(self, group: str, count: Optional[int] = None) -> Process:
        """A `rondo recv` that has joined: it gets whatever is sent from now on."""
        process = self.spawn("recv", group, *([] if count is None else ["--count", str(count)]))
        wait_until(process.errors, f"the first view on node {self.id}")
        assert process.popen.poll() in (None, 0), process.errors()
        return process

    def status(self) -> Any:
        done = subprocess.run(
            [binary("apps/rondo/rondo"), "status", "--json", "--socket", self.socket],
            capture_output=True, timeout=PATIENCE)
        assert done.returncode == 0, f"Node {self.id} gave no status: {done.stderr!r}"
        return json.loads(done.stdout)

    def wait_for_networks(self, *states: str) -> None:
        wait_until(lambda: tuple(network["state"] for network in self.status()["rings"]) == states,
                   f"the rings of node {self.id} to be {states}")

    def wait_for_every_path(self) -> None:
        wait_until(lambda: all(path["state"] == "ok" for network in self.status()["rings"]
                               for path in network["peers"]), f"every path of node {self.id}")


class Cluster:
    """Nodes 1 to N, not yet started. `totem` and `rondo` are keys for those config sections."""

    def __init__(self, sandbox: Sandbox, nodes: int = 3, networks: int = 2, mode: str = "active",
                 driver: str = "kernel", transport: str = "udpu", mtu: int = 1500,
                 totem: Optional[Keys] = None, rondo: Optional[Keys] = None,
                 interface: Optional[Keys] = None, extra: str = "",
                 priorities: Optional[Mapping[int, int]] = None) -> None:
        self.sandbox = sandbox
        self.fabric = Fabric(sandbox, networks, mtu)
        # A starved machine can stall a process for longer than the default token.
        self.totem: dict[str, object] = {
            "version": 2, "cluster_name": "test", "secauth": "off", "transport": transport,
            "rrp_mode": mode if networks > 1 else "none", "netmtu": mtu, "token": 3000,
            **(totem or {})}
        self.rondo = dict(rondo or {})
        self.interface = dict(interface or {})
        self.priorities = dict(priorities or {})  # By network.
        self.networks = list(range(networks))  # Those that the configs list.
        self.extra = extra
        self.nodes: dict[int, Node] = {}
        self._driver = driver
        for _ in range(nodes):
            self.add_node()

    def __getitem__(self, node_id: int) -> Node:
        return self.nodes[node_id]

    def __iter__(self) -> Iterator[Node]:
        return iter(self.nodes.values())

    def add_node(self) -> Node:
        """Lists one more node in every config written from now on."""
        node_id = max(self.nodes, default=0) + 1
        self.nodes[node_id] = Node(self, node_id, self._driver)
        return self.nodes[node_id]

    def config_text(self, node: Node) -> str:
        networks = self.networks
        totem = {**self.totem, **node.totem}
        interfaces = []
        for network in networks:
            keys: dict[str, object] = {"ringnumber": network, "mcastport": 5405}
            if totem["transport"] == "udp" and "broadcast" not in self.interface:
                keys["mcastaddr"] = f"239.77.{network}.1"
            if network in self.priorities:
                keys["knet_link_priority"] = self.priorities[network]
            interfaces.append(section("interface", {**keys, **self.interface}))
        listed = [
            section("node", {"nodeid": each,
                             **{f"ring{network}_addr": Fabric.address(each, network)
                                for network in networks}})
            for each in self.nodes]
        return (section("totem", totem, *interfaces) + section("nodelist", {}, *listed)
                + section("rondo", {**self.rondo, **node.rondo}) + self.extra)

    def start(self, *node_ids: int) -> "Cluster":
        """Starts the given nodes, or all, and waits until every running node is in one ring."""
        nodes = [self[each] for each in node_ids or self.nodes]
        for node in nodes:
            node.write_config()
            node.launch()
        for node in nodes:
            node.wait_ready()
        self.wait_for_members([node.id for node in self if node.running()])
        return self

    def wait_for_members(self, *memberships: Sequence[int]) -> None:
        """Waits until the nodes of each membership are operational with just those members."""
        def formed(members: Sequence[int]) -> bool:
            statuses = (self[each].status() for each in members)
            return all(status["state"] == "operational" and status["members"] == sorted(members)
                       for status in statuses)
        wait_until(lambda: all(map(formed, memberships)), f"the memberships {memberships}")

    def receivers(self, group: str, count: Optional[int] = None) -> list[Process]:
        """One on each running node."""
        return [node.receiver(group, count) for node in self if node.running()]
