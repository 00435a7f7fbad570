"""Pacemaker follows the membership and the quorum, and moves its resource when it must."""

from harness import wait_until

EVERYONE = [1, 2, 3]


def roles(shared):
    holder = shared.wait_for_holder(*EVERYONE)
    return holder, [each for each in EVERYONE if each != holder]


def actions_since(shared, before):
    found = {each: actions[len(before.get(each, [])):]
             for each, actions in shared.actions().items()}
    return {each: actions for each, actions in found.items() if actions}


def test_the_resource_moves_when_its_node_dies(shared):
    holder, others = roles(shared)
    before = shared.actions()
    shared.crash(holder)
    heir = shared.wait_for_holder(*others)

    shared.stack.repair(holder)
    shared.start(holder)
    assert shared.holders() == [heir]
    assert actions_since(shared, before) == {heir: ["start"]}


def test_the_resource_stops_on_the_side_without_quorum(shared):
    holder, others = roles(shared)
    before = shared.actions()
    shared.stack.fabric.partition([holder], others)
    wait_until(lambda: holder not in shared.holders(), "the resource to stop")
    heir = shared.wait_for_holder(*others)
    assert {each: shared.status(each).find("summary/current_dc").get("with_quorum")
            for each in (holder, heir)} == {holder: "false", heir: "true"}

    shared.stack.fabric.heal()
    assert shared.wait_for_holder(*EVERYONE) == heir
    assert actions_since(shared, before) == {holder: ["stop"], heir: ["start"]}


def test_a_fourth_node_is_added_by_one_reload(shared):
    holder, _ = roles(shared)
    before = shared.actions()
    stack = shared.stack
    stack.add_node()
    for node in stack:
        node.write_config()
    stack.machines[1].run("corosync-cfgtool", "-R")
    for each in EVERYONE:
        wait_until(lambda: stack.machines[each].quorum()["Expected votes"] == "4",
                   f"node {each} to expect four votes")
        assert "= node4" in stack.machines[each].run("corosync-cmapctl", "nodelist.node.3.name")
    shared.start(4)
    assert actions_since(shared, before) == {}

    stack.machines[2].run("crm_resource", "--move", "--resource", "dummy", "--node", "node4")
    wait_until(lambda: shared.holders() == [4], "the resource to move to the new node")
    assert actions_since(shared, before) == {holder: ["stop"], 4: ["start"]}
