"""One libquorum program must see the same on corosync and on Rondo."""

import re
from functools import partial

import pytest

from harness import wait_until
from harness.corosync import Corosync, Rondo


@pytest.fixture(params=[Corosync, Rondo])
def make(request, make_cluster):
    return partial(request.param, make_cluster)


def test_tracking_starts_with_the_present_state(make):
    system = make(2).start(1)
    present = "> nodes [1] joined [] left []\n> quorate=0 [1]"
    # The flags are 1 for CURRENT, 2 for CHANGES and 4 for CHANGES_ONLY.
    system.probe("quorum").check(f"""
        model_initialize 2 0 -> INVALID_PARAM
        model_initialize 1 17 -> OK type=1
        context_get -> OK 17
        getquorate -> OK 0
        trackstop -> OK
        trackstart 1 -> OK
        {present}
        trackstart 2 -> OK
        {present}
        trackstart 2 -> EXIST
        {present}
        trackstop -> OK
        trackstart 3 -> OK
        poll 100 ~> OK readable
        dispatch 1 -> OK
        > nodes [1] joined [] left []
        poll 100 ~> OK readable
        dispatch 4 -> OK
        > quorate=0 [1]
        poll 0 -> OK quiet
        trackstop -> OK
        trackstart 1 -> OK
        finalize_in_next_callback -> OK
        dispatch 3 -> BAD_HANDLE
        > nodes [1] joined [] left []
        > finalize OK

        model_initialize 0 18 -> OK type=1
        context_get -> OK 18
        trackstart 1 -> OK
        > quorate=0 [1]
        initialize -> OK type=1
        trackstart 1 -> OK
        > quorate=0 [1]

        # Without callbacks.
        initialize null -> OK type=1
        trackstart 1 -> OK
        dispatch 1 -> OK
        model_initialize 1 0 null -> OK type=1
        trackstart 1 -> OK
        dispatch 2 -> OK
    """)

    changes_only = system.connect("quorum").check("trackstart 4 -> OK\ntrackstart 4 -> EXIST")
    current = system.connect("quorum").check("trackstart 1 -> OK\n> quorate=0 [1]")
    stopped = system.connect("quorum").check("trackstart 4 -> OK\ntrackstop -> OK")
    assert changes_only.callbacks() == []
    system.start(2)
    changes_only.until("quorate=1 [1 2]")
    changes_only.check("getquorate -> OK 1")
    assert current.callbacks() == stopped.callbacks() == []


def test_without_a_provider_only_corosync_is_always_quorate(make):
    system = make(2)
    system.edit_config("  provider: corosync_votequorum\n", "")
    system.launch(1)
    system.wait_ready(1)
    counts = isinstance(system, Rondo)
    system.probe("quorum").check(
        f"initialize -> OK type={int(counts)}\ngetquorate -> OK {int(not counts)}")


class Follower:
    """Checks that each ring of three nodes comes as a node list and then a quorum callback."""

    def __init__(self, system, node):
        self.probe = system.probe("quorum", node).check("""
            model_initialize 1 0 -> OK type=1
            trackstart 2 -> OK
        """)
        self.members = self.lists(self.probe.until("quorate=*")[0])[0]

    @staticmethod
    def lists(line):
        return [[int(word) for word in text.split()] for text in re.findall(r"\[(.*?)\]", line)]

    def expect(self, members, joined=(), left=()):
        """There may be other rings on the way, which is a matter of timing."""
        came, went = set(), set()
        while not (self.members == members and came >= set(joined) and went >= set(left)):
            nodes, quorum = self.probe.until("quorate=*")
            now, arrivals, departures = self.lists(nodes)
            assert now == sorted(set(self.members) - set(departures) | set(arrivals))
            assert set(departures) <= set(self.members)
            assert quorum == f"quorate={int(len(now) >= 2)} [{' '.join(map(str, now))}]"
            self.members = now
            came.update(arrivals)
            went.update(departures)


def test_callbacks_follow_the_ring_and_all_libraries_agree_on_its_id(make):
    system = make(3).start(1)
    follower = Follower(system, 1)
    sequences = []

    def ring_ids(node):
        version_1 = system.probe("quorum", node).check("model_initialize 1 0 -> OK*")
        others = system.connect("quorum", node), system.connect("votequorum", node)
        for probe in (version_1, *others):
            probe.check("trackstart 1 -> OK").until("quorate=*")
        return {version_1.ring, f"1.{others[0].ring}", others[1].ring,
                version_1("cpg_ring").removeprefix("OK ring=")}

    def change(members, **difference):
        follower.expect(members, **difference)

        def agreed():
            ids = set.union(*map(ring_ids, members))
            return ids.pop() if len(ids) == 1 else None
        representative, sequence = wait_until(agreed, "one ring id").split(".")
        assert representative == "1"
        sequences.append(int(sequence))
        assert int(follower.probe.ring.split(".")[1]) <= sequences[-1]

    system.start(3)
    change([1, 3], joined=[3])
    system.start(2)
    change([1, 2, 3], joined=[2])
    system.stop(2)
    change([1, 3], left=[2])
    # A node that is back before it was missed has both left and joined.
    system.kill(3)
    system.start(3)
    change([1, 3], joined=[3], left=[3])
    system.kill(3)
    change([1], left=[3])
    follower.probe.check("getquorate -> OK 0")
    # Pacemaker keeps only the low 32 bits.
    assert sequences == sorted(set(sequences), key=lambda sequence: sequence % 2 ** 32)
