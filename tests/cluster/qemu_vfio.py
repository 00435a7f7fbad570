"""A node on emulated PCI NICs, through vfio-pci and hugepages. scripts/test-qemu runs this."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pytest

from harness import Fabric, binary, lines_by_sender, numbered, wait_until

GUEST = 3
CARDS = ["0000:00:10.0", "0000:00:11.0"]
SLOW = 240  # Seconds. The guest is emulated in software.

# Mounts the host's programs, then runs each script that appears in /shared.
INIT = """#!/busybox sh
export PATH=/usr/bin:/usr/sbin
/busybox mkdir /proc /sys /run /usr /build /shared
/busybox mount -t proc proc /proc
/busybox mount -t sysfs sysfs /sys
/busybox mount -t devtmpfs devtmpfs /dev
for module in /modules/*; do /busybox insmod "$module"; done
for share in usr build; do /busybox mount -t 9p -o ro,cache=loose,msize=512000 $share /$share; done
/busybox mount -t 9p shared /shared
for folder in bin lib lib64; do /busybox ln -s usr/$folder /$folder; done
job=0
while true; do
  until [ -e /shared/$job.sh ]; do /busybox sleep 0.2; done
  /busybox sh -e /shared/$job.sh >/shared/$job.out 2>&1
  echo $? >/shared/$job.status
  job=$((job + 1))
done
"""


def load_order(kernel, names):
    """The kernel's module files, each after those it depends on."""
    files = {path.stem.replace("-", "_"): path for path in kernel.rglob("*.ko")}
    ordered = []

    def add(name):
        path = files[name.replace("-", "_")]
        needs = path.read_bytes().split(b"\0depends=")[1].split(b"\0")[0].decode()
        for need in filter(None, needs.split(",")):
            add(need)
        if path not in ordered:
            ordered.append(path)
    for name in names:
        add(name)
    return ordered


def make_initramfs(folder, kernel):
    root = folder / "root"
    (root / "modules").mkdir(parents=True)
    wanted = ["virtio_pci", "9pnet_virtio", "9p", "vfio_iommu_type1", "vfio_pci"]
    for turn, module in enumerate(load_order(kernel, wanted)):
        (root / "modules" / f"{turn:02}-{module.name}").symlink_to(module)
    (root / "busybox").symlink_to("/bin/busybox")
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -oL -H newc > ../initramfs", shell=True, cwd=root,
                   check=True)
    return folder / "initramfs"


class Guest:
    """Takes a test host's place on the bridges."""

    def __init__(self, cluster, mtu):
        folder = cluster.sandbox.path
        kernel = Path(os.environ["RONDO_GUEST_KERNEL"])
        self.shared = folder / "shared"
        self.shared.mkdir()
        self._monitor = folder / "monitor"
        self._jobs = 0
        command = [
            "qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot",
            "-machine", "q35,kernel-irqchip=split", "-cpu", "max", "-smp", "3", "-m", "1024",
            "-device", "intel-iommu,intremap=on,caching-mode=on",
            "-kernel", next(kernel.glob("boot/vmlinuz-*")),
            "-initrd", make_initramfs(folder, kernel),
            "-append", "console=ttyS0 quiet panic=-1 intel_iommu=on",
            "-serial", "file:/dev/stderr", "-monitor", f"unix:{self._monitor},server=on,wait=off"]
        for tag, path in [("usr", "/usr"), ("build", binary(".")), ("shared", self.shared)]:
            command += ["-virtfs", f"local,path={path},mount_tag={tag},security_model=none,"
                        f"multidevs=remap,readonly={'off' if tag == 'shared' else 'on'}"]
        hub = cluster.fabric.hub
        for network, card in enumerate(CARDS):
            tap = Fabric.port(GUEST, network)
            hub.ip(f"link delete {tap}", f"tuntap add {tap} mode tap",
                   f"link set {tap} mtu {mtu} master br{network} up")
            command += [
                "-netdev",
                f"tap,id=ring{network},ifname={tap},script=no,downscript=no,vnet_hdr=off",
                "-device",
                f"e1000e,netdev=ring{network},id=card{network},addr={card[-4:]},romfile="]
        self._qemu = hub.spawn("qemu", command)

    def attempt(self, script):
        """Returns the exit status and the output."""
        job = self.shared / str(self._jobs)
        self._jobs += 1
        job.write_text('rondo() { /build/apps/rondo/rondo "$@"; }\n'
                       f"export RONDO_SOCKET=/run/rondo.sock\n{script}\n")
        job.rename(job.with_suffix(".sh"))

        def status():
            assert self._qemu.running(), self._qemu.errors()
            return job.with_suffix(".status").exists() and job.with_suffix(".status").read_text()
        return int(wait_until(status, script, SLOW)), job.with_suffix(".out").read_text()

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, f"{script}: {output}\n{self.file('rondod.log').decode()}"
        return output

    def file(self, name):
        return (self.shared / name).read_bytes() if (self.shared / name).exists() else b""

    def status(self):
        return json.loads(self.run("rondo status --json"))

    def wait_for_networks(self, *states):
        wait_until(lambda: tuple(network["state"] for network in self.status()["rings"]) == states,
                   f"the guest's rings to be {states}", SLOW)

    def set_link(self, network, state):
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect(str(self._monitor))
            monitor.sendall(f"set_link card{network} {state}\n".encode())
            answer = b""
            while answer.count(b"(qemu)") < 2:
                answer += monitor.recv(4096)


def prepare(guest):
    """Follows the doctor's advice, from bare cards to a host that passes."""
    status, findings = guest.attempt("rondo doctor -c /shared/rondo.conf")
    print(findings)
    assert status == 1 and findings.count("--bind=vfio-pci") == len(CARDS)
    for card in CARDS:
        guest.run(f"echo vfio-pci > /sys/bus/pci/devices/{card}/driver_override\n"
                  f"echo {card} > /sys/bus/pci/drivers_probe")
    status, refusal = guest.attempt("/build/apps/rondod/rondod -c /shared/rondo.conf")
    assert status == 1 and "needs hugepages" in refusal and refusal.count("\n") == 1
    guest.run(next(line.split("to mend:")[1] for line in findings.splitlines()
                   if "nr_hugepages" in line))
    print(guest.run("rondo doctor -c /shared/rondo.conf"))


def exchange(cluster, guest, group, meanwhile=lambda: None):
    """All three send at once, and must receive the same."""
    count = 20_000
    peers = [cluster[1], cluster[2]]
    (guest.shared / "lines").write_bytes(numbered(GUEST, count))
    guest.run(f"rondo recv {group} --count {3 * count} >/shared/{group} 2>/shared/{group}.views &")
    wait_until(lambda: guest.file(f"{group}.views"), "the guest to join", SLOW)
    receivers = cluster.receivers(group, 3 * count)
    senders = [node.sender(group) for node in peers]
    lines = [numbered(node.id, count) for node in peers]
    for sender, text in zip(senders, lines):
        sender.write(text[:len(text) // 2])
    meanwhile()
    for sender, text in zip(senders, lines):
        sender.write(text[len(text) // 2:])
    guest.run(f"rondo send {group} </shared/lines")
    for sender in senders:
        sender.finish(SLOW)
    first, second = (receiver.finish(SLOW) for receiver in receivers)
    wait_until(lambda: len(guest.file(group)) >= len(first), "the guest to receive all", SLOW)
    assert first == second == guest.file(group)
    assert lines_by_sender(first) == {1: count, 2: count, GUEST: count}


@pytest.mark.parametrize("transport, mode, mtu", [
    ("udp", "active", 1500), ("udpu", "passive", 9000)])
def test_guest_on_vfio_joins_the_ring_and_survives_a_link_going_down(
        make_cluster, transport, mode, mtu):
    cluster = make_cluster(transport=transport, mode=mode, mtu=mtu, totem={"token": 20_000})
    cluster[2].driver = "dpdk"
    cluster[GUEST].rondo = {"node": GUEST, "layout": "pipelined", "socket": "/run/rondo.sock",
                            "state_dir": "/run/state"}
    guest = Guest(cluster, mtu)
    devices = "".join(f"  device: {card}\n" for card in CARDS)
    (guest.shared / "rondo.conf").write_text(
        cluster.config_text(cluster[GUEST]) + f"rondo {{\n{devices}}}\n")
    prepare(guest)

    cluster.start(1, 2)
    guest.run("/build/apps/rondod/rondod -c /shared/rondo.conf 2>/shared/rondod.log &\n"
              "echo $! >/run/pid\n"
              "until [ -S /run/rondo.sock ]; do kill -0 $!; sleep 1; done")
    wait_until(lambda: guest.status()["members"] == [1, 2, GUEST], "the guest to join", SLOW)
    guest.wait_for_networks("ok", "ok")
    exchange(cluster, guest, "before")
    print(guest.run("rondo status; grep HugePages_ /proc/meminfo"))
    assert guest.run("cat /proc/$(cat /run/pid)/task/*/comm").count("rondo-ring") == len(CARDS)
    view = guest.status()["view"]

    exchange(cluster, guest, "during", lambda: guest.set_link(0, "off"))
    guest.wait_for_networks("faulty", "ok")
    guest.set_link(0, "on")
    guest.wait_for_networks("ok", "ok")
    exchange(cluster, guest, "after")
    assert guest.status()["view"] == view

    guest.run("kill $(cat /run/pid); while [ -e /proc/$(cat /run/pid)/fd/0 ]; do sleep 1; done")
    print(guest.file("rondod.log").decode())
    cluster.wait_for_members([1, 2])
