"""The faults that other tests rely on really happen, and a killed run leaves nothing."""

import sys
from pathlib import Path

from harness import wait_until

LISTEN = """
import socket
listener = socket.socket(type=socket.SOCK_DGRAM)
listener.bind(("", 9))
print("listening", flush=True)
while True:
    print(listener.recv(2000).decode().strip(), flush=True)
"""


def test_faults_drop_what_they_name_and_nothing_else(make_cluster):
    fabric = make_cluster().fabric
    listener = fabric.hosts[2].spawn("listener", [sys.executable, "-c", LISTEN])
    wait_until(listener.output, "the listener")

    def send(source, network, word, size=0):
        fabric.hosts[source].run(
            "bash", "-c", f"printf %{size}s {word} > /dev/udp/{fabric.address(2, network)}/9")

    def arrives(source, network, word, size=0):
        send(source, network, word, size)
        wait_until(lambda: word.encode() in listener.output().split(), word)

    arrives(1, 0, "first")
    fabric.cut(0, host=1)
    send(1, 0, "lost-to-the-cut")
    arrives(1, 1, "other-ring")
    fabric.mend(0)
    fabric.drop(sources=[1], larger_than=500)
    send(1, 0, "lost-for-its-size", 600)
    arrives(1, 0, "small")
    arrives(3, 0, "other-source", 600)
    assert fabric.dropped() == 1
    fabric.partition([1], [2, 3])
    send(1, 1, "lost-to-the-partition")
    arrives(3, 1, "same-side")
    fabric.heal()
    arrives(1, 1, "healed")
    assert b"lost" not in listener.output()


def test_a_killed_run_leaves_nothing(sandbox):
    script = ("import time; from harness import Sandbox; box = Sandbox();"
              "child = box.spawn('child', ['sleep', 600]);"
              "print(box.path, child.pid, flush=True); time.sleep(600)")
    run = sandbox.spawn("run", [sys.executable, "-c", script],
                        env={"PYTHONPATH": str(Path(__file__).parent)})
    path, child = wait_until(run.output, "the run").decode().split()

    def command_line():
        try:
            return Path(f"/proc/{child}/cmdline").read_bytes()
        except OSError:
            return b""

    wait_until(lambda: command_line().startswith(b"sleep"), "the child to start")
    run.kill()
    wait_until(lambda: not Path(path).exists() and not command_line(), "the clean-up")
