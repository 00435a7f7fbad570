"""What a virtual machine's host does with the two cores, which changes every few seconds.

Between cores that share no cache, a bare driver is several times slower. On a core that also runs
another hardware thread, Rondo is slowed more than what it is compared with. So a ratio of two runs
means little unless both had the same conditions.
"""

from contextlib import closing
from dataclasses import dataclass
from typing import Optional

from harness import Sandbox

from . import probes

DISTANCES = ("near", "far")
NEAR_NANOSECONDS = 150  # For a cache line, one way.
QUIET_SLOWDOWN = 1.1  # A shared core gives from 1.2 to 1.6.


def distance() -> str:
    with closing(Sandbox()) as sandbox:
        hop = probes.hop(sandbox, 0.01, "cache_line")["hop"]
    return "near" if hop < NEAR_NANOSECONDS else "far"


def is_quiet() -> bool:
    with closing(Sandbox()) as sandbox:
        return bool(probes.micro(sandbox, 0.01, "core_sharing")["slowdown"] < QUIET_SLOWDOWN)


@dataclass(frozen=True)
class Conditions:
    """Those that a run must have. The default is any."""
    cores: Optional[str] = None
    quiet: bool = False

    def hold(self) -> bool:
        return (not self.cores or distance() == self.cores) and (not self.quiet or is_quiet())

    def __str__(self) -> str:
        return " and ".join(filter(None, [self.cores, "quiet" if self.quiet else None]))
