"""Test hosts: a network namespace each, joined by one bridge per network.

No namespace has a name or a route to the outside. Each lasts as long as the processes in it.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

from .processes import PATIENCE, Command, Process, Sandbox, wait_until


class NoNamespaces(Exception):
    """This user may not make namespaces."""


class Host:
    """A network namespace with a /run and a name of its own. Network R's interface is `ringR`."""

    def __init__(self, sandbox: Sandbox, name: str, hub: Optional["Host"]) -> None:
        self._sandbox = sandbox
        unprivileged = os.geteuid() != 0
        as_root = ["--user", "--preserve-credentials"] if unprivileged else []
        unshare = ["unshare", "--net", "--mount", "--uts"]
        if hub:
            unshare = ["nsenter", "--target", str(hub.pid), *as_root, "--net", *unshare]
        elif unprivileged:
            unshare += ["--user", "--map-root-user"]
        script = "mount -t tmpfs tmpfs /run && ip link set lo up && echo up && exec sleep infinity"
        keeper = sandbox.spawn(name, ["sh", "-c", script], env=self._path(), enter=unshare)
        wait_until(lambda: keeper.output() or not keeper.running(), f"the namespace of {name}")
        if not keeper.running():
            raise NoNamespaces(keeper.errors().strip())
        self.pid: int = keeper.pid
        self.enter = ["nsenter", "--target", str(self.pid), *as_root, "--net", "--mount", "--uts"]

    @staticmethod
    def _path() -> dict[str, str]:
        return {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}

    def run(self, *command: str, stdin: str = "") -> str:
        """Runs a command that must succeed, and returns its output."""
        done = subprocess.run([*self.enter, *command], input=stdin, capture_output=True, text=True,
                              env={**os.environ, **self._path()}, timeout=PATIENCE)
        assert done.returncode == 0, f"{' '.join(command)}: {done.stderr}"
        return done.stdout

    def ip(self, *lines: str) -> None:
        self.run("ip", "-batch", "-", stdin="".join(line + "\n" for line in lines))

    def replace_file(self, path: str, text: str) -> Path:
        """This host alone sees `text` at `path`, and whatever is written to the file returned."""
        own = self._sandbox.path / f"{self.pid}-{Path(path).name}"
        own.write_text(text)
        self.run("mount", "--bind", str(own), path)
        return own

    def spawn(self, name: str, command: Command, stdin: Union[bytes, int, None] = None,
              env: Optional[Mapping[str, str]] = None) -> Process:
        return self._sandbox.spawn(name, command, stdin, {**self._path(), **(env or {})},
                                   self.enter)


class Fabric:
    """Network R is 10.77.R.0/24 on the bridge `brR`; host N is 10.77.R.N on its port `nNrR`."""

    def __init__(self, sandbox: Sandbox, networks: int, mtu: int = 1500) -> None:
        self.networks = networks
        self.hosts: dict[int, Host] = {}
        self._sandbox = sandbox
        self._mtu = mtu
        self.hub = Host(sandbox, "hub", None)
        self.hub.ip(*(f"link add br{network} up type bridge mcast_snooping 0"
                      for network in range(networks)))
        # A switch runs no IP firewall, and a bridge does if the host has loaded br_netfilter.
        self.hub.run("sh", "-c", "for hook in /proc/sys/net/bridge/bridge-nf-call-*; do "
                                 '[ ! -w "$hook" ] || echo 0 > "$hook"; done')

    @staticmethod
    def address(host: int, network: int) -> str:
        return f"10.77.{network}.{host}"

    @staticmethod
    def port(host: int, network: int) -> str:
        return f"n{host}r{network}"

    def add_host(self, number: int) -> Host:
        host = self.hosts[number] = Host(self._sandbox, f"host{number}", self.hub)
        self.lay_cables(number, range(self.networks))
        return host

    def lay_cables(self, number: int, networks: Sequence[int]) -> None:
        """Gives a host its interfaces, with their addresses."""
        host = self.hosts[number]
        outside, inside = [], []
        for network in networks:
            outside.append(f"link add {self.port(number, network)} mtu {self._mtu} "
                           f"master br{network} up "
                           f"type veth peer name ring{network} mtu {self._mtu} netns {host.pid}")
            inside += [f"address add {self.address(number, network)}/24 broadcast + "
                       f"dev ring{network}",
                       f"link set ring{network} up"]
        self.hub.ip(*outside)
        host.ip(*inside)

    def _set_ports(self, network: int, host: Optional[int], setting: str) -> None:
        hosts = self.hosts if host is None else [host]
        self.hub.ip(*(f"link set {self.port(each, network)} {setting}" for each in hosts))

    def cut(self, network: int, host: Optional[int] = None) -> None:
        """Silently, for one host or for all: the links stay up."""
        self._set_ports(network, host, "nomaster")

    def unplug(self, network: int, host: Optional[int] = None) -> None:
        """The host sees its link go down."""
        self._set_ports(network, host, "down")

    def mend(self, network: int, host: Optional[int] = None) -> None:
        """Undoes cut() and unplug()."""
        self._set_ports(network, host, f"master br{network} up")

    def delay(self, network: int, host: int, milliseconds: float) -> None:
        """Moves one host to the far end of a cable that takes this long each way."""
        near, far, bridge = (f"{name}{self.port(host, network)}" for name in ("a", "b", "br"))
        self.hub.ip(f"link add {bridge} up type bridge mcast_snooping 0",
                    f"tuntap add {near} mode tap", f"link set {near} master br{network} up",
                    f"tuntap add {far} mode tap", f"link set {far} master {bridge} up",
                    f"link set {self.port(host, network)} master {bridge}")
        cable = self.hub.spawn("delay", [sys.executable, Path(__file__).with_name("delay.py"),
                                         near, far, str(milliseconds)])
        cable.wait_for_error_text("joined")

    def limit_rate(self, network: int, megabits: int) -> None:
        """Every cable of the network, each way. Only the kernel driver is held to it."""
        limit = f"root tbf rate {megabits}mbit burst 16k limit 256k".split()
        for number, host in self.hosts.items():
            host.run("tc", "qdisc", "add", "dev", f"ring{network}", *limit)
            self.hub.run("tc", "qdisc", "add", "dev", self.port(number, network), *limit)

    def drop(self, sources: Sequence[int] = (), destinations: Sequence[int] = (),
             networks: Sequence[int] = (), larger_than: int = 0, chance: float = 1,
             matching: str = "") -> None:
        """Drops, one way, the frames that fit every argument given, until heal().

        `larger_than` is an IP packet's length, and `matching` an nftables expression.
        """
        def ports(hosts: Sequence[int]) -> str:
            return ", ".join(f'"{self.port(host, network)}"' for host in hosts or self.hosts
                             for network in networks or range(self.networks))
        rule = f"iifname {{ {ports(sources)} }} oifname {{ {ports(destinations)} }} {matching}"
        if larger_than:
            rule += f" ip length > {larger_than}"
        if chance < 1:
            rule += f" numgen random mod 1000000 < {round(chance * 1_000_000)}"
        self.hub.run("nft", "-f", "-", stdin=(
            "add table bridge faults\n"
            "add chain bridge faults passing { type filter hook forward priority 0; }\n"
            f"add rule bridge faults passing {rule} counter drop\n"))

    def dropped(self) -> int:
        """How many frames drop() has taken since the last heal()."""
        words = self.hub.run("nft", "list", "ruleset").split()
        return sum(int(words[at + 1]) for at, word in enumerate(words) if word == "packets")

    def partition(self, *sides: Sequence[int]) -> None:
        """Hosts on different sides hear nothing of each other until heal()."""
        for side in sides:
            self.drop(side, [host for other in sides if other is not side for host in other])

    def heal(self) -> None:
        self.hub.run("nft", "flush", "ruleset")
