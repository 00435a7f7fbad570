"""Debian's corosync on test hosts, and the means to run one test on it and on Rondo."""

import re
import signal
import subprocess
import time
from typing import Callable, Optional

from .cluster import Cluster, Keys, Node, section
from .fabric import Fabric
from .processes import Process, binary, fetched, wait_until


def launch_corosync(node: Node) -> Process:
    """Runs it on the node's config file as it stands, and does not wait."""
    program = fetched("corosync", "/usr/sbin/corosync")
    node.host.run("mount", "-t", "tmpfs", "tmpfs", "/dev/shm")
    return node.host.spawn("corosync", [program, "-f", "-c", node.config])


def start_corosync(cluster: Cluster, totem: Keys) -> dict[int, Process]:
    """Starts it in place of the cluster's own daemons, and waits until its ring is whole."""
    daemons = {}
    for node in cluster:
        node.config.write_text(config_text(cluster, totem))
        daemons[node.id] = launch_corosync(node)
    for daemon in daemons.values():
        daemon.wait_for_error_text(f"Members[{len(daemons)}]")
        if totem["transport"] == "knet":
            # Until knet has measured a link, it sends small frames on it or none.
            links = (len(daemons) - 1) * cluster.fabric.networks
            daemon.wait_for_error_text("PMTUD link change", links)
    return daemons


def config_text(cluster: Cluster, totem: Keys, quorum: Optional[Keys] = None,
                device: Optional[Keys] = None) -> str:
    networks = range(cluster.fabric.networks)
    nodes = (section("node", {"nodeid": each, "name": f"node{each}",
                              **{f"ring{network}_addr": Fabric.address(each, network)
                                 for network in networks}})
             for each in cluster.nodes)
    multicast = section("interface", {"linknumber": 0, "mcastaddr": "239.77.0.1"})
    return (section("totem", {"version": 2, "cluster_name": "test", **totem},
                    multicast if totem["transport"] == "udp" else "")
            + section("nodelist", {}, *nodes)
            + section("quorum", {"provider": "corosync_votequorum", **(quorum or {})},
                      section("device", device) if device else "")
            + section("logging", {"to_stderr": "yes", "to_syslog": "no"})
            + section("system", {"state_dir": "/run", "sched_rr": "no",
                                 "move_to_root_cgroup": "no"}))


def fits(line: str, pattern: str) -> bool:
    """A star in the pattern stands for any text."""
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), line))


class Probe:
    """A program that makes one library call for each line. See tests/apps/corosync/probe.hpp."""

    def __init__(self, process: Process) -> None:
        self.process = process
        # The id in the latest callback that had one. Ids vary, so they are cut from the lines.
        self.ring = ""
        self._read = 0
        self._callbacks: list[str] = []

    def __call__(self, command: str) -> str:
        """Makes the call, again if corosync is busy with a ring change, and returns the answer."""
        def attempt() -> Optional[str]:
            self.send(command)
            # Most answers come well within wait_until's first pause, and there are thousands.
            time.sleep(0.0003)
            answer = self.answer()
            return answer if answer != "TRY_AGAIN" or command.startswith("dispatch") else None
        return wait_until(attempt, f"the daemon to accept {command}")

    def send(self, command: str) -> None:
        """For a call that blocks. Follow it with answer()."""
        self.process.write(command.encode() + b"\n")

    def answer(self) -> str:
        while (line := wait_until(self._next_line, f"{self.process.name} to answer"))[0] == ">":
            callback, _, ring = line[2:].partition(" ring=")
            self._callbacks.append(callback)
            self.ring = ring or self.ring
        return line

    def _next_line(self) -> Optional[str]:
        was_running = self.process.running()
        line, ended, _ = self.process.output(self._read).partition(b"\n")
        if not ended:
            assert was_running, f"{self.process.name} ended with {self.process.popen.returncode}."
            return None
        self._read += len(line) + 1
        return line.decode(errors="replace")

    def _take(self, count: Optional[int] = None) -> list[str]:
        taken = self._callbacks[:count]
        del self._callbacks[:count]
        return taken

    def _dispatch_until(self, done: Callable[[], bool], what: str) -> None:
        def dispatched() -> bool:
            if not done() and self("poll 100") != "OK quiet":
                assert self("dispatch 2") == "OK"
            return done()
        try:
            wait_until(dispatched, what)
        except AssertionError as failure:
            raise AssertionError(f"{failure} The callbacks were {self._callbacks}.") from None

    def callbacks(self) -> list[str]:
        """Those that have come so far, and were not returned before."""
        assert self("dispatch 2") == "OK"
        return self._take()

    def expect(self, *patterns: str) -> None:
        """The next callbacks are these."""
        self._dispatch_until(lambda: len(self._callbacks) >= len(patterns), str(patterns))
        lines = self._take(len(patterns))
        assert all(map(fits, lines, patterns)), f"Expected {patterns}, but got {lines}."

    def until(self, pattern: str) -> list[str]:
        """Returns the callbacks up to and including the first that fits."""
        def place() -> int:
            fitting = (at for at, line in enumerate(self._callbacks, 1) if fits(line, pattern))
            return next(fitting, 0)
        self._dispatch_until(lambda: place() > 0, repr(pattern))
        return self._take(place())

    def check(self, script: str) -> "Probe":
        """Runs a script, and reports all the answers that differ from it. Its lines are these:

            COMMAND -> ANSWER
            COMMAND ~> ANSWER   The command is repeated until this is the answer.
            > CALLBACK          This callback comes next. If need be, it is dispatched.
            # COMMENT

        A `dispatch` command must run just the callbacks that follow it.
        """
        wrong = []
        text = "\n".join(line.strip() for line in script.splitlines()
                         if line.strip() and not line.strip().startswith("#"))
        for step in re.split(r"\n(?!> )", text):
            call, *callbacks = step.split("\n> ")
            command, arrow, expected = re.split(r" ([-~]>) ", call)
            if arrow == "~>":
                self._repeat(command, expected)
            elif not fits(answer := self(command), expected):
                wrong.append(f"{command} -> {answer}, not {expected}")
            if command.startswith("dispatch"):
                if (ran := self._take()) != callbacks:
                    wrong.append(f"{command} ran {ran}, not {callbacks}")
            elif callbacks:
                assert not wrong, "\n".join(wrong)
                self.expect(*callbacks)
        assert not wrong, "\n".join(wrong)
        return self

    def _repeat(self, command: str, expected: str) -> None:
        try:
            wait_until(lambda: fits(self(command), expected), f"{command} -> {expected}")
        except AssertionError as failure:
            raise AssertionError(f"{failure} The answer is {self(command)}.") from None


class System:
    """Daemons of one kind, not yet started, that all read the same corosync.conf."""

    TOKEN = 600

    def __init__(self, make_cluster: Callable[..., Cluster], nodes: int,
                 quorum: Optional[Keys] = None, device: Optional[Keys] = None,
                 networks: int = 1, transport: str = "udpu") -> None:
        self.cluster = make_cluster(nodes=nodes, networks=networks)
        self.daemons: dict[int, Process] = {}
        totem = {"transport": transport, "token": self.TOKEN, "token_coefficient": 0}
        self._write_config(config_text(self.cluster, totem, quorum, device))

    def _write_config(self, text: str) -> None:
        for node in self.cluster:
            node.config.write_text(text)

    def edit_config(self, old: str, new: str) -> None:
        text = self.cluster[1].config.read_text()
        assert old in text
        self._write_config(text.replace(old, new, 1))

    def start(self, *node_ids: int) -> "System":
        """Starts the given nodes, or all, and waits until every running node is in one ring."""
        for each in node_ids or self.cluster.nodes:
            self.launch(each)
        for each in node_ids or self.cluster.nodes:
            self.wait_ready(each)
        self.wait_for_members([each for each, daemon in sorted(self.daemons.items())
                               if daemon.running()])
        return self

    def stop(self, node_id: int) -> None:
        """A clean shutdown."""
        self.daemons[node_id].send_signal(signal.SIGTERM)
        self.daemons[node_id].finish()

    def kill(self, node_id: int) -> None:
        self.daemons[node_id].kill()

    def probe(self, library: str, node_id: int = 1) -> Probe:
        """One that has no handle yet."""
        node = self.cluster[node_id]
        command = [*self.probe_prefix(), str(binary(f"tests/apps/corosync/{library}_probe"))]
        return Probe(node.host.spawn(f"{library}{node_id}", command, subprocess.PIPE,
                                     {"RONDO_SOCKET": str(node.socket)}))

    def connect(self, library: str, node_id: int = 1) -> Probe:
        return self.probe(library, node_id).check("initialize -> OK*")

    def launch(self, node_id: int) -> None:
        """Does not wait."""
        raise NotImplementedError

    def wait_ready(self, node_id: int) -> None:
        raise NotImplementedError

    def wait_for_members(self, members: list[int]) -> None:
        raise NotImplementedError

    def probe_prefix(self) -> list[str]:
        return []


class Corosync(System):
    def launch(self, node_id: int) -> None:
        self.daemons[node_id] = launch_corosync(self.cluster[node_id])

    def wait_ready(self, node_id: int) -> None:
        self.daemons[node_id].wait_for_error_text("ready to provide service")

    def wait_for_members(self, members: list[int]) -> None:
        def latest(node_id: int) -> list[int]:
            rings = re.findall(r"Members\[\d+\]:(.*)", self.daemons[node_id].errors())
            return [int(word) for word in rings[-1].split()]
        wait_until(lambda: all(latest(each) == members for each in members), f"the ring {members}")


class Rondo(System):
    def launch(self, node_id: int) -> None:
        self.daemons[node_id] = self.cluster[node_id].launch()

    def wait_ready(self, node_id: int) -> None:
        self.cluster[node_id].wait_ready()

    def wait_for_members(self, members: list[int]) -> None:
        self.cluster.wait_for_members(members)

    def probe_prefix(self) -> list[str]:
        return [str(binary("apps/rondo/rondo")), "exec", "--"]
