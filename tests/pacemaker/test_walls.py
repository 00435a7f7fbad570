"""Pacemaker does not start where a panic could reach the host.

No test takes a real wall down: each only makes one look broken from the inside.
"""

import os
import sys

import pytest

from harness import walls


def forget_the_walls(host, monkeypatch):
    monkeypatch.delenv("RONDO_OUTSIDE_WALLS")


def call_this_the_hosts_pid_namespace(host, monkeypatch):
    here = os.stat("/proc/self/ns/pid")
    monkeypatch.setenv("RONDO_OUTSIDE_WALLS", os.environ["RONDO_OUTSIDE_WALLS"]
                       + f" /proc/self/ns/pid={here.st_dev}:{here.st_ino}")


def add_a_route(host, monkeypatch):
    host.ip("route add default dev ring0")


def add_a_mock_watchdog(host, monkeypatch):
    host.run("sh", "-ec", "mkdir /run/dev; cp -a /dev/null /run/dev; touch /run/dev/watchdog0; "
                          "mkdir /run/dev/shm; mount --bind /run/dev /dev")


@pytest.mark.parametrize("breach, complaint", [
    (forget_the_walls, "/run is not private"),
    (call_this_the_hosts_pid_namespace, ": /proc/self/ns/pid is not private."),
    (add_a_route, ": a route may lead out: default dev ring0"),
    (add_a_mock_watchdog, ": /dev/watchdog0 is not covered."),
])
def test_the_harness_refuses_to_start_pacemaker(pacemaker, monkeypatch, breach, complaint):
    breach(pacemaker.stack[1].host, monkeypatch)
    refusal = pacemaker.launch(1).refusal()
    assert refusal.startswith("Refusing to start pacemakerd") and complaint in refusal


def test_a_process_that_holds_the_capability_to_reboot_is_refused(sandbox, system):
    guarded = [sys.executable, "-I", walls.__file__, "echo", "started"]
    assert sandbox.spawn("inside", guarded).finish() == b"started\n"
    # A new user namespace gives every capability back, though over nothing outside it.
    capable = sandbox.spawn("capable", ["unshare", "--user", *guarded])
    assert "CAP_SYS_BOOT is not dropped" in capable.refusal()
    assert capable.output() == b""
