"""These tests run through scripts/test-pacemaker."""

import os
from contextlib import closing
from functools import partial

import pytest

from harness import Sandbox
from harness.pacemaker import Pacemaker
from harness.stack import COROSYNC, RONDO, Stack


@pytest.fixture(scope="session")
def system():
    """What the tests run on. They can be checked against corosync itself."""
    if "RONDO_OUTSIDE_WALLS" not in os.environ:
        pytest.fail("Run these tests with scripts/test-pacemaker.", pytrace=False)
    chosen = os.environ.get("RONDO_TEST_SYSTEM", RONDO)
    assert chosen in (RONDO, COROSYNC), f"RONDO_TEST_SYSTEM must be {RONDO} or {COROSYNC}."
    return chosen


@pytest.fixture
def make_stack(sandbox, system):
    """Takes Stack's further arguments. One stack per test."""
    return partial(Stack, sandbox, system)


@pytest.fixture
def pacemaker(make_stack):
    """On three machines, with nothing started."""
    return Pacemaker(make_stack())


@pytest.fixture(scope="module")
def shared(system):
    """Three nodes that run the resource. They take long to start, so a file's tests share them."""
    with closing(Sandbox()) as sandbox:
        made = Pacemaker(Stack(sandbox, system, rondo={"client_timeout": 500}))
        try:
            made.start().add_dummy()
            made.wait_for_holder(1, 2, 3)
        except AssertionError:
            print(sandbox.report(), made.report(), sep="\n")
            raise
        yield made


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when == "call":
        if "shared" in item.funcargs:
            report.sections.append(("What the processes logged",
                                    item.funcargs["shared"].stack.sandbox.report()))
        for name in {"pacemaker", "shared"} & set(item.funcargs):
            report.sections.append(("What Pacemaker logged", item.funcargs[name].report()))
