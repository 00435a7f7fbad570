"""A Pacemaker cluster changes from corosync to Rondo and back, while its resource runs on."""

from harness import wait_until
from harness.stack import COROSYNC

EVERYONE = [1, 2, 3]


def set_maintenance(pacemaker, value):
    pacemaker.stack.machines[1].run("crm_attribute", "--name", "maintenance-mode",
                                    "--update", value)

    def known(node_id):
        options = pacemaker.status(node_id).find("summary/cluster_options")
        return options.get("maintenance-mode") == value
    wait_until(lambda: all(map(known, EVERYONE)), f"maintenance-mode to be {value} on every node")
    pacemaker.settle(*EVERYONE)


def test_the_resource_is_never_stopped_or_started(pacemaker, system):
    stack = pacemaker.stack
    stack.switch_to(COROSYNC)
    pacemaker.start().add_dummy()
    holder = pacemaker.wait_for_holder(*EVERYONE)
    config = stack[1].config.read_text()

    for next_system in (system, COROSYNC):
        set_maintenance(pacemaker, "true")
        pacemaker.stop()
        assert not any(machine.processes() for machine in stack.machines.values())
        stack.switch_to(next_system)
        pacemaker.start()
        set_maintenance(pacemaker, "false")

        resource = pacemaker.status(1).find("resources/resource[@id='dummy']")
        assert (resource.get("role"), resource.get("managed")) == ("Started", "true")
        assert resource.find("node").get("name") == f"node{holder}"
        assert pacemaker.holders() == [holder]
        assert pacemaker.actions() == {holder: ["start"]}
        assert stack[1].config.read_text() == config
