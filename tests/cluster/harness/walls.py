"""Becomes the given command, but only inside the walls that scripts/with-pacemaker builds.

A Pacemaker that panics reboots its host, so pacemakerd is always started through this program.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Iterator

CAP_SYS_BOOT = 22
PRIVATE = ("/proc/self/ns/pid", "/proc/self/ns/mnt", "/proc/self/ns/net", "/run", "/dev/shm")
TEST_ROUTE = re.compile(r"10\.77\.\d+\.0/24 dev ring\d+ |fe80::/64 dev ring\d+ ")


def breaches() -> Iterator[str]:
    masks = re.findall(r"^Cap\w+:\s*(\w+)", Path("/proc/self/status").read_text(), re.M)
    if not masks or any(int(mask, 16) >> CAP_SYS_BOOT & 1 for mask in masks):
        yield "CAP_SYS_BOOT is not dropped"

    outside = dict(line.split("=") for line in os.environ.get("RONDO_OUTSIDE_WALLS", "").split())
    for path in PRIVATE:
        here = os.stat(path)
        if path not in outside or outside[path] == f"{here.st_dev}:{here.st_ino}":
            yield f"{path} is not private"
    if os.readlink("/proc/self") != str(os.getpid()):
        yield "/proc shows processes outside"

    for trigger in (Path("/proc/sysrq-trigger"), *Path("/dev").glob("watchdog*")):
        if trigger.exists() and trigger.stat().st_rdev != os.stat("/dev/null").st_rdev:
            yield f"{trigger} is not covered"

    for family in ("-4", "-6"):
        for route in subprocess.check_output(["ip", family, "route"], text=True).splitlines():
            if not TEST_ROUTE.match(route):
                yield f"a route may lead out: {route.strip()}"


if __name__ == "__main__":
    if found := list(breaches()):
        sys.exit(f"Refusing to start {sys.argv[1]} outside the walls of scripts/with-pacemaker: "
                 f"{'; '.join(found)}.")
    os.execvp(sys.argv[1], sys.argv[1:])
