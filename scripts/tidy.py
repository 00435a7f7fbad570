"""Runs clang-tidy on the C and C++ under the given folders, or on all of it.

It works on the build's unity files, since parsing headers is most of the cost.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Earlier versions also match every check against the system headers, which takes twice as long.
TIDY = "clang-tidy-22"

# At its default depth the path analyser alone would take longer than all of CI.
ANALYSER_DEPTH = "mode=shallow"


@dataclass
class Unit:
    sources: list[Path]
    flags: list[str]


def read_units(build: Path) -> list[Unit]:
    units = []
    seen: set[Path] = set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        main = (build / entry["file"]).resolve()
        names = [str(main)]
        if "-unity" in main.name:
            names = re.findall(r"#include\s*<(.+)>", main.read_text())
        sources = [path for name in names if (path := Path(name).resolve()) not in seen]
        seen.update(sources)
        words = shlex.split(entry["command"])
        flags = [word for word in words if re.match(r"-(I|D|isystem|std|m|include|pthread)", word)]
        if "-include" in flags:
            flags.insert(flags.index("-include") + 1, words[words.index("-include") + 1])
        if sources:
            units.append(Unit(sources, flags))
    return units


def tidy(build: Path, number: int, unit: Unit) -> str:
    # The path analyser looks into included sources only if the file has this name.
    main = build / f"UnifiedSource{number}{unit.sources[0].suffix}"
    main.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    command = [TIDY, "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(main)]
    if unit.sources[0].is_relative_to(ROOT / "tests"):
        # There it would only walk GoogleTest's macros; the sanitizers run that code instead.
        command.append("--checks=-clang-analyzer-*")
    command += ["--", *unit.flags, "-Xclang", "-analyzer-config", "-Xclang", ANALYSER_DEPTH]
    done = subprocess.run(command, cwd=build, capture_output=True, text=True)
    return "" if done.returncode == 0 else done.stdout + done.stderr or f"{main}: failed\n"


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    listed = subprocess.check_output(["git", "ls-files", "--", *sys.argv[2:]], cwd=ROOT, text=True)
    wanted = {ROOT / name for name in listed.splitlines() if name.endswith((".c", ".cpp"))}
    units = [unit for unit in read_units(build) if wanted.intersection(unit.sources)]
    unbuilt = wanted.difference(*(unit.sources for unit in units))
    complaints = [f"{source} is in no target, so it cannot be checked\n" for source in unbuilt]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        complaints += pool.map(lambda item: tidy(build, *item), enumerate(units))
    print("".join(complaints), end="")
    return 1 if any(complaints) else 0


if __name__ == "__main__":
    sys.exit(main())
