"""Test hosts that run either Rondo or corosync from one corosync.conf, under Debian's programs.

The programs are those that scripts/with-pacemaker provides.
"""

import os
import re
import signal
from contextlib import suppress
from pathlib import Path
from typing import Mapping, Optional, Sequence

from .cluster import Cluster, Keys, Node, section
from .fabric import Fabric
from .processes import Command, Process, Sandbox, binary, wait_until

RONDO, COROSYNC = "rondo", "corosync"
LIBRARY = re.compile(r"/\S*/lib(?:cpg|cmap|cfg|quorum|votequorum)\.so\S*")


class Machine:
    """A node's host, with its own name and /var. `system` says which daemon it starts next."""

    def __init__(self, node: Node, system: str) -> None:
        self.node = node
        self.id = node.id
        self.name = f"node{node.id}"
        self.system = system
        node.config.touch()
        node.host.run("sh", "-ec", """
            hostname "$0"
            mount --bind "$1" /etc/corosync/corosync.conf
            for folder in /dev/shm /var/lib /var/log; do mount -t tmpfs tmpfs $folder; done
            mkdir /var/lib/corosync /var/log/crmsh""", self.name, str(node.config))

    def path(self, path: str) -> Path:
        """Where this machine's `path` can be reached from outside it."""
        return Path(f"/proc/{self.node.host.pid}/root{path}")

    def launch_daemon(self) -> None:
        self.node.write_config()
        if self.system == RONDO:
            self.node.launch()
        else:
            self.node.daemon = self.node.host.spawn(f"corosync{self.id}", ["corosync", "-f"])

    def wait_for_daemon(self) -> None:
        self.node.wait_for_log("is ready" if self.system == RONDO else "ready to provide service")

    def spawn(self, command: Command, env: Optional[Mapping[str, str]] = None) -> Process:
        """Starts a program as an operator would beside this machine's daemon."""
        name = f"{Path(str(command[0])).name}{self.id}"
        if self.system == RONDO:
            command = [binary("apps/rondo/rondo"), "exec", "--", *command]
            env = {"RONDO_SOCKET": str(self.node.socket), **(env or {})}
        return self.node.host.spawn(name, command, env=env)

    def run(self, *command: str) -> str:
        """Runs a program that must succeed, and returns its output."""
        return self.spawn(command).finish().decode()

    def attempt(self, *command: str) -> tuple[int, str]:
        """Runs a program that may fail, and returns its status and all that it printed."""
        process = self.spawn(command)
        return process.wait(), process.output().decode() + process.errors()

    def quorum(self) -> dict[str, str]:
        """The fields of `corosync-quorumtool -s`."""
        _, text = self.attempt("corosync-quorumtool", "-s")
        return dict(re.findall(r"^(\w[\w ]*): +(.*?) *$", text, re.M))

    def members(self) -> list[int]:
        _, text = self.attempt("corosync-quorumtool", "-l")
        return [int(each) for each in re.findall(r"^ +([1-9]\d*) +\d+ ", text, re.M)]

    def processes(self) -> dict[int, str]:
        """The program of each process that was started on this machine, by its id."""
        keeper = self.node.host.pid
        network = os.readlink(f"/proc/{keeper}/ns/net")
        found = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):  # It has ended.
                if os.readlink(folder / "ns/net") == network and int(folder.name) != keeper:
                    found[int(folder.name)] = (folder / "exe").readlink().name
        return found

    def check_libraries(self, pid: int) -> None:
        """The loader silently takes corosync's library if it cannot read Rondo's."""
        loaded = set(LIBRARY.findall(Path(f"/proc/{pid}/maps").read_text()))
        from_rondo = {each for each in loaded if Path(each).is_relative_to(binary("."))}
        assert loaded and from_rondo == (loaded if self.system == RONDO else set()), (
            f"{self.processes()[pid]} on {self.system} has loaded {sorted(loaded)}.")

    def signal_all(self, number: signal.Signals) -> bool:
        """Returns whether the machine had a process."""
        found = self.processes()
        for pid in found:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        return bool(found)


class Stack(Cluster):
    """Machines 1 to N on two networks, not yet started. Both daemons get the same file."""

    def __init__(self, sandbox: Sandbox, system: str, nodes: int = 3, token: int = 2000,
                 device: str = "", rondo: Optional[Keys] = None) -> None:
        sandbox.path.chmod(0o755)  # Rondo's sockets are there, and not every client is root.
        self.system = system
        self.machines: dict[int, Machine] = {}
        self._quorum = section("quorum", {"provider": "corosync_votequorum"}, device)
        super().__init__(sandbox, nodes, rondo=rondo)
        self.totem = {"version": 2, "cluster_name": "test", "transport": "knet",
                      "link_mode": "active", "token": token, "token_coefficient": 0}
        self.logging: dict[str, object] = {"to_stderr": "yes", "to_syslog": "no",
                                           "timestamp": "hires"}

    def add_node(self) -> Node:
        node = super().add_node()
        self.machines[node.id] = Machine(node, self.system)
        return node

    def config_text(self, node: Node) -> str:
        listed = (section("node", {"nodeid": machine.id, "name": machine.name,
                                   **{f"ring{network}_addr": Fabric.address(machine.id, network)
                                      for network in self.networks}})
                  for machine in self.machines.values())
        return (section("totem", self.totem) + section("nodelist", {}, *listed) + self._quorum
                + section("logging", self.logging)
                + section("system", {"sched_rr": "no", "move_to_root_cgroup": "no"})
                + (section("rondo", self.rondo) if self.rondo else ""))

    def start(self, *node_ids: int) -> "Stack":
        """Starts the daemons of the given machines, or all, and waits for one membership."""
        machines = [self.machines[each] for each in node_ids or self.machines]
        for machine in machines:
            machine.launch_daemon()
        for machine in machines:
            machine.wait_for_daemon()
        self.wait_for_members([node.id for node in self if node.running()])
        return self

    def wait_for_members(self, *memberships: Sequence[int]) -> None:
        wait_until(lambda: all(self.machines[each].members() == sorted(members)
                               for members in memberships for each in members),
                   f"the memberships {memberships}")

    def switch_to(self, system: str) -> None:
        assert not any(node.running() for node in self)
        self.system = system
        for machine in self.machines.values():
            machine.system = system

    def crash(self, node_id: int) -> None:
        """The machine falls silent, as in a power cut: not even its kernel answers."""
        machine = self.machines[node_id]
        # Every process stops before any dies, so that none reacts to the death of another.
        machine.signal_all(signal.SIGSTOP)
        for network in self.networks:
            self.fabric.cut(network, node_id)
        wait_until(lambda: not machine.signal_all(signal.SIGKILL), f"{machine.name} to die")

    def repair(self, node_id: int) -> None:
        """Readies a crashed machine for a new start."""
        self[node_id].process.wait()
        for network in self.networks:
            self.fabric.mend(network, node_id)
