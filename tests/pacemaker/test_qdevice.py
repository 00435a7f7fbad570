"""Two nodes take a third vote from corosync-qnetd, through corosync-qdevice."""

from harness import Fabric, wait_until
from harness.cluster import section

ARBITER = 9


def test_exactly_one_side_of_a_split_keeps_quorum(make_stack):
    net = section("net", {"host": Fabric.address(ARBITER, 0), "algorithm": "ffsplit", "tls": "off",
                          "tie_breaker": "highest"})
    stack = make_stack(nodes=2, device=section("device", {"model": "net", "votes": 1}, net))
    arbiter = stack.fabric.add_host(ARBITER)
    arbiter.run("mkdir", "/run/corosync-qnetd")
    arbiter.spawn("qnetd", ["corosync-qnetd", "-f", "-s", "off"])
    wait_until(lambda: arbiter.run("ss", "-Hltn"), "qnetd to listen")
    stack.start()
    machines = stack.machines.values()

    def votes():
        return [(quorum["Quorate"], quorum["Total votes"], quorum["Expected votes"])
                for quorum in (machine.quorum() for machine in machines)]
    assert votes() == 2 * [("Yes", "2", "3")]

    devices = []
    for machine in machines:
        machine.path("/run/corosync-qdevice").mkdir()
        devices.append(machine.spawn(["corosync-qdevice", "-f"]))
    wait_until(lambda: votes() == 2 * [("Yes", "3", "3")], "the device's vote")
    for machine, device in zip(machines, devices):
        machine.check_libraries(device.pid)
        assert machine.quorum()["Flags"] == "Quorate Qdevice"

    stack.fabric.partition([1], [2])
    stack.wait_for_members([1], [2])
    split = [("No", "1", "3"), ("Yes", "2", "3")]

    def decided():
        now = votes()
        assert now[0] == split[0], "Node 1 has quorum without the device's word."
        return now == split
    wait_until(decided, "the device to choose node 2")

    stack.fabric.heal()
    wait_until(lambda: votes() == 2 * [("Yes", "3", "3")], "the nodes to merge")
    assert all(device.running() for device in devices)
