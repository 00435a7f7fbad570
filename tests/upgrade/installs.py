"""The two installations that scripts/test-upgrade makes: the last release, and today's build."""

import os
import subprocess
from pathlib import Path

from harness import binary


class Install:
    def __init__(self, root):
        pc_file = next(root.rglob("rondo.pc"))
        self.libdir = pc_file.parents[1]
        self.prefix = next(root.rglob("bin/rondod")).parents[1]
        self.rondod = self.prefix / "bin/rondod"
        self.rondo = self.prefix / "bin/rondo"
        self.headers = sorted((self.prefix / "include/rondo").iterdir())
        self._pkg_config = {**os.environ, "PKG_CONFIG_PATH": str(pc_file.parent)}

    def flags(self, *arguments):
        return subprocess.check_output(["pkg-config", *arguments], env=self._pkg_config,
                                       text=True).split()

    def compile(self, source, package, output):
        """Builds a program as the manual says to, with warnings as errors."""
        compiler = ["cc", "-std=c11"] if source.suffix == ".c" else ["c++", "-std=c++20"]
        subprocess.run([*compiler, "-Wall", "-Werror", "-pthread", f"-I{release_source()}", source,
                        "-o", output, *self.flags("--cflags", "--libs", package)], check=True)
        return output


def release_folder():
    assert "RONDO_LAST_RELEASE" in os.environ, "Run this through scripts/test-upgrade."
    return Path(os.environ["RONDO_LAST_RELEASE"])


def release_source():
    return release_folder() / "source"


def last_release():
    return Install(release_folder() / "installed")


def today():
    return Install(binary("installed"))
