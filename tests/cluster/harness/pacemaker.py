"""Debian's Pacemaker on the machines of a Stack, with one ocf:pacemaker:Dummy to look after."""

import re
import shutil
import signal
import sys
from datetime import datetime
from pathlib import Path
from typing import Optional
from xml.etree import ElementTree

from .processes import Process, wait_until
from .stack import Machine, Stack

LOG = "/var/log/pacemaker/pacemaker.log"
DUMMY_STATE = "/run/Dummy-dummy.state"  # It is there while the resource runs.
GROUP_MEMBERS = ("pacemakerd", "pacemaker-attrd", "pacemaker-based", "pacemaker-controld",
                 "pacemaker-fenced")

# Stickiness keeps the resource where it is, unless its node fails.
FIRST_CIB = """\
<cib validate-with="pacemaker-3.9" admin_epoch="0" epoch="1" num_updates="0">
  <configuration>
    <crm_config>
      <cluster_property_set id="cib-bootstrap-options">
        <nvpair id="no-fencing" name="stonith-enabled" value="false"/>
        <nvpair id="deadtime" name="dc-deadtime" value="2s"/>
      </cluster_property_set>
    </crm_config>
    <nodes/>
    <resources/>
    <constraints/>
    <rsc_defaults>
      <meta_attributes id="defaults">
        <nvpair id="sticky" name="resource-stickiness" value="100"/>
      </meta_attributes>
    </rsc_defaults>
  </configuration>
  <status/>
</cib>
"""
DUMMY = f"""\
<primitive id="dummy" class="ocf" provider="pacemaker" type="Dummy">
  <instance_attributes id="dummy-attributes">
    <nvpair id="dummy-state" name="state" value="{DUMMY_STATE}"/>
  </instance_attributes>
  <operations><op id="dummy-monitor" name="monitor" interval="10s"/></operations>
</primitive>
"""


class Pacemaker:
    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.daemons: dict[int, Process] = {}
        # A copy, since the machines do not see a source tree that lies under /var.
        self._guard = shutil.copy(Path(__file__).with_name("walls.py"), stack.sandbox.path)

    def launch(self, node_id: int) -> Process:
        """Starts pacemakerd if the walls stand, and does not wait."""
        machine = self.stack.machines[node_id]
        if node_id not in self.daemons:
            machine.node.host.run("sh", "-ec", """
                mkdir -p /var/log/pacemaker /var/lib/pacemaker
                cd /var/lib/pacemaker
                mkdir cib pengine cores blackbox
                cat > cib/cib.xml
                touch "$0"
                chown -R hacluster:haclient . /var/log/pacemaker""", LOG, stdin=FIRST_CIB)
        self.daemons[node_id] = machine.spawn([sys.executable, "-I", self._guard, "pacemakerd"],
                                              {"PCMK_logfacility": "none", "PCMK_logfile": LOG})
        return self.daemons[node_id]

    def running(self) -> list[int]:
        return sorted(each for each, daemon in self.daemons.items() if daemon.running())

    def start(self, *node_ids: int) -> "Pacemaker":
        """Starts the cluster daemon and Pacemaker on the given machines, or all."""
        started = node_ids or tuple(self.stack.machines)
        self.stack.start(*started)
        expected = [*self.running(), *started]
        for each in started:
            self.launch(each)
        self.settle(*expected)
        for each in started:
            for program in GROUP_MEMBERS:
                self.stack.machines[each].check_libraries(self.pid(each, program))
        return self

    def stop(self, *node_ids: int) -> None:
        """Stops Pacemaker cleanly on the given machines, or all, and then the cluster daemon."""
        stopped = node_ids or tuple(self.running())
        for each in stopped:
            self.daemons[each].send_signal(signal.SIGTERM)
        for each in stopped:
            self.daemons[each].finish()
        for each in stopped:
            self.stack.machines[each].run("corosync-cfgtool", "-H", "--force")
            self.stack[each].process.finish()

    def pid(self, node_id: int, program: str) -> int:
        """The oldest, since a daemon forks to write its files."""
        return min(pid for pid, name in self.stack.machines[node_id].processes().items()
                   if name == program)

    def status(self, node_id: int) -> Optional[ElementTree.Element]:
        """What crm_mon says on a node, once it answers."""
        assert self.daemons[node_id].running(), (
            f"Pacemaker on node {node_id} has ended: {self.daemons[node_id].errors()}")
        process = self.stack.machines[node_id].spawn(["crm_mon", "--output-as", "xml"])
        return ElementTree.fromstring(process.output()) if process.wait() == 0 else None

    def online(self, node_id: int) -> list[int]:
        status = self.status(node_id)
        nodes = [] if status is None else status.findall("nodes/node[@online='true']")
        return sorted(int(node.attrib["id"]) for node in nodes if node.get("pending") == "false")

    def leader(self, node_id: int) -> Optional[int]:
        """The designated controller, as a node sees it."""
        status = self.status(node_id)
        found = None if status is None else status.find("summary/current_dc[@present='true']")
        return None if found is None else int(found.attrib["id"])

    def settle(self, *node_ids: int) -> int:
        """Waits until just these nodes are online, and their leader is idle. Returns the leader."""
        def idle_leader() -> Optional[int]:
            if any(self.online(each) != sorted(node_ids) for each in node_ids):
                return None
            leader = self.leader(node_ids[0])
            if leader is None or leader not in node_ids:
                return None
            machine = self.stack.machines[leader]
            _, state = machine.attempt("crmadmin", "--timeout", "1000", "--status", machine.name)
            return leader if "S_IDLE" in state else None
        return wait_until(idle_leader, f"Pacemaker to settle on nodes {node_ids}")

    def add_dummy(self) -> None:
        machine = self.stack.machines[self.running()[0]]
        machine.run("cibadmin", "--create", "--scope", "resources", "--xml-text", DUMMY)

    def holders(self) -> list[int]:
        """The live nodes on which the resource runs, whatever Pacemaker believes."""
        return [machine.id for machine in self.stack.machines.values()
                if machine.path(DUMMY_STATE).exists()]

    def wait_for_holder(self, *among: int) -> int:
        """Waits until the resource runs on one of these nodes alone, and they have settled."""
        def holder() -> Optional[int]:
            holders = self.holders()
            return holders[0] if len(holders) == 1 and holders[0] in among else None
        found = wait_until(holder, f"the resource to run on one of {among}")
        self.settle(*among)
        return found

    def crash(self, node_id: int) -> None:
        self.stack.crash(node_id)
        self.daemons[node_id].wait()
        self.stack.machines[node_id].path(DUMMY_STATE).unlink(missing_ok=True)

    def actions(self) -> dict[int, list[str]]:
        """Every start and stop of the resource so far, on each node that has had one."""
        found = {each: re.findall(r"executing - rsc:dummy action:(start|stop)",
                                  log_of(self.stack.machines[each])) for each in self.daemons}
        return {each: actions for each, actions in found.items() if actions}

    def heard_of_loss(self, node_id: int, lost: int) -> float:
        """When a node last learnt that another had gone, on the clock of time.time()."""
        stamps = re.findall(rf"^(\w+ \d+ \S+) .*pacemaker-attrd.* node{lost} state is now lost",
                            log_of(self.stack.machines[node_id]), re.M)
        assert stamps, f"Node {node_id} has not lost node {lost}."
        return datetime.strptime(f"{datetime.now().year} {stamps[-1]}",
                                 "%Y %b %d %H:%M:%S.%f").timestamp()

    def report(self, lines: int = 60) -> str:
        """The end of each node's log, without the lesser lines."""
        def weighty(machine: Machine) -> list[str]:
            return re.findall(r"^.*\s(?:notice|warning|error|crit): .*", log_of(machine), re.M)
        return "\n".join(f"--- Pacemaker on node {each}\n"
                         + "\n".join(weighty(self.stack.machines[each])[-lines:])
                         for each in self.daemons)


def log_of(machine: Machine) -> str:
    return machine.path(LOG).read_text(errors="replace")
