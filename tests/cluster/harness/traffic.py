"""Numbered lines from several nodes at once, and the check that every node got the same."""

import subprocess
import sys
from typing import Sequence

from .cluster import Node
from .processes import binary, wait_until

# Feeds `rondo send` until its own input closes, then prints how many lines that made.
FEEDER = """
import select, subprocess, sys
node, rondo, group = sys.argv[1:]
send = subprocess.Popen([rondo, "send", group], stdin=subprocess.PIPE, bufsize=0)
sent = 0
while not select.select([sys.stdin], [], [], 0.002)[0]:
    send.stdin.write("".join(f"{node} {sent + line}\\n" for line in range(50)).encode())
    sent += 50
send.stdin.close()
print(sent)
sys.exit(send.wait())
"""


def numbered(sender: int, count: int) -> bytes:
    return b"".join(b"%d %d\n" % (sender, number) for number in range(count))


def lines_by_sender(output: bytes) -> dict[int, int]:
    """Counts them, and checks that each sender's came once and in order."""
    counts: dict[int, int] = {}
    for line in output.splitlines():
        sender, number = map(int, line.split())
        assert number == counts.get(sender, 0), f"Line {number} of node {sender} is out of turn."
        counts[sender] = number + 1
    return counts


class Traffic:
    """Each of `nodes` sends steadily and receives, until finish()."""

    def __init__(self, nodes: Sequence[Node], group: str = "traffic") -> None:
        self._nodes = nodes
        self.receivers = [node.receiver(group) for node in nodes]
        self._senders = [
            node.client([sys.executable, "-c", FEEDER, node.id, binary("apps/rondo/rondo"), group],
                        stdin=subprocess.PIPE) for node in nodes]
        self.flows()

    def flows(self) -> None:
        """Waits until every node has received more from every node."""
        for receiver in self.receivers:
            start = receiver.out_path.stat().st_size
            marks = [b"\n%d " % node.id for node in self._nodes]
            wait_until(lambda: all(map(receiver.output(start).__contains__, marks)),
                       "traffic from every node")

    def finish(self) -> None:
        """Checks that every node received all that was sent, in one order."""
        sent = {node.id: int(sender.finish()) for node, sender in zip(self._nodes, self._senders)}
        size = sum(len(numbered(*each)) for each in sent.items())
        for receiver in self.receivers:
            wait_until(lambda: receiver.out_path.stat().st_size >= size, "the last messages")
        outputs = {receiver.output() for receiver in self.receivers}
        assert len(outputs) == 1, "The nodes delivered in different orders."
        assert lines_by_sender(outputs.pop()) == sent
