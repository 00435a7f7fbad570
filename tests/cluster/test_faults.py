"""Real daemons fail under load, and the simulator's checker reads what their clients saw."""

import subprocess

import pytest

from harness import binary, wait_until

EVERYONE = [1, 2, 3, 4]


def networks_of_delivery(logs):
    """Each message's ring, as the line that installs it."""
    networks = {}
    for log in logs:
        for line in log:
            if line.startswith("regular"):
                network = line
            elif line.startswith("delivered"):
                networks.setdefault(line.split()[1], network)
    return networks


def for_the_checker(log, networks):
    """A client knows when it submits a message, and the checker asks when it was numbered.

    So each "sent" waits for the ring that delivered it. One that nobody delivered stays where it
    is, to be missed, unless its daemon crashed.
    """
    lines, waiting, network, closing = [], [], None, None
    for line in log:
        kind, *words = line.split()
        if kind == "sent":
            if words[0] in networks or log[-1] != "crashed":
                waiting.append(line)
        elif kind == "regular":
            if closing and closing != words[:2]:
                # Clients are not shown a ring that ends before its groups are known.
                lines += ["crashed", log[0]]
            lines.append(line)
            network, closing = line, None
        else:
            lines.append(line)
            closing = words[:2] if kind == "transitional" else closing
        while waiting and not closing and networks.get(waiting[0].split()[1], network) == network:
            lines.append(waiting.pop(0))
    return lines


class Witnessed:
    """Four nodes with a busy client each, which is there from its daemon's first ring."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.clients = {}
        self.runs = []
        self.start(*EVERYONE)

    def start(self, *node_ids):
        fabric = self.cluster.fabric
        for each in node_ids:
            fabric.partition([each], [other for other in EVERYONE if other != each])
        for each in node_ids:
            self.cluster[each].start()
            client = self.cluster[each].client([binary("tests/logging-client")])
            wait_until(lambda: b"delivered" in client.output(), f"node {each}'s client")
            self.clients[each] = client
            self.runs.append(client)
        fabric.heal()
        self.deliver_as(EVERYONE)

    def deliver_as(self, *memberships):
        self.cluster.wait_for_members(*memberships)
        for client in [self.clients[each] for members in memberships for each in members]:
            size = len(client.output())
            wait_until(lambda: len(client.output()) > size + 50_000, "deliveries to go on")

    def verdict(self, spoil=lambda lines: None):
        text = [run.finish().decode().splitlines() for run in self.runs]
        networks = networks_of_delivery(text)
        lines = [line for log in text for line in for_the_checker(log, networks)]
        spoil(lines)
        path = self.cluster.sandbox.path / "logs"
        path.write_text("".join(line + "\n" for line in lines))
        done = subprocess.run([binary("tests/rondo-sim"), "check", path],
                              capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def finish(self):
        self.deliver_as(EVERYONE)
        self.cluster[1].send("witnessed", b"quiet\n")
        for client in self.clients.values():
            client.wait_for_error_text("quiet")
        self.cluster[1].send("witnessed", b"end\n")
        assert self.verdict() == (0, "")


@pytest.fixture
def witnessed(make_cluster):
    return lambda **arguments: Witnessed(make_cluster(nodes=4, totem={"token": 1000}, **arguments))


def test_a_kill_a_restart_and_a_frozen_process_on_dpdk(witnessed):
    network = witnessed(driver="dpdk", mode="active")
    network.cluster[1].kill()
    network.deliver_as([2, 3, 4])
    network.start(1)

    network.cluster[3].freeze()
    network.deliver_as([1, 2, 4])
    network.cluster[3].thaw()
    network.finish()

    def lose_one(lines):
        del lines[max(at for at, line in enumerate(lines[:-100]) if line.startswith("delivered"))]
    assert network.verdict(lose_one)[0] == 1


def test_a_partition_and_a_cut_between_two_of_four(witnessed):
    network = witnessed(mode="passive", transport="udp")
    fabric = network.cluster.fabric
    fabric.partition([1, 3], [2, 4])
    network.deliver_as([1, 3], [2, 4])
    fabric.heal()
    network.deliver_as(EVERYONE)

    fabric.partition([1], [3])
    network.deliver_as([1, 2, 4], [3])
    fabric.heal()
    network.finish()
