"""How far apart the two cores are, which a virtual machine's host changes every few seconds.

Between cores that share no cache, a bare driver is several times slower. So a ratio of two runs
means little unless both had the same distance.
"""

from contextlib import closing

from harness import Sandbox

from . import probes

DISTANCES = ("near", "far")
NEAR_NANOSECONDS = 150  # For a cache line, one way.


def distance() -> str:
    with closing(Sandbox()) as sandbox:
        hop = probes.hop(sandbox, 0.01, "cache_line")["hop"]
    return "near" if hop < NEAR_NANOSECONDS else "far"
