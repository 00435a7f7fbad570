"""docs/tutorial.md works as it is written: its files, its commands and what it says they print."""

import re
from pathlib import Path

from harness import PATIENCE, binary

ROOT = Path(__file__).parents[2]
# A code block, with the file that the sentence before it names, if any.
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def follow(page, folder):
    """Writes the page's files, and gives its commands and their output as one transcript."""
    transcript = ""
    for name, language, text in BLOCK.findall(page):
        if language == "console":
            transcript += text
        else:
            assert name, f"No file is named for this block: {text}"
            with (folder / name).open("a") as file:
                file.write(text)
    return transcript


def stand_in_for_an_install(folder):
    """The environment in which the build tree looks installed."""
    libraries = [binary("engine/replica"), binary("engine/client")]
    paths = " ".join(f"-L{each} -Wl,-rpath,{each}" for each in libraries)
    (folder / "rondo-replica.pc").write_text(
        "Name: rondo-replica\nDescription: The build tree\nVersion: 0\n"
        f"Cflags: -I{ROOT}/engine/include\nLibs: {paths} -lrondo-replica -lrondo\n")
    return {"PKG_CONFIG_PATH": str(folder),
            "PATH": f"{binary('apps/rondo')}:{binary('apps/rondod')}:/usr/bin:/bin"}


def test_the_tutorial_runs_as_written(make_cluster, sandbox):
    host = make_cluster(nodes=1, networks=1)[1].host
    folder = sandbox.path / "tutorial"
    folder.mkdir()
    transcript = follow((ROOT / "docs/tutorial.md").read_text(), folder)
    commands = re.findall(r"^\$ (.*)", transcript, re.MULTILINE)
    assert any("g++" in command for command in commands)
    script = "".join(f"cat <<'END'\n$ {command}\nEND\n{command}\n" for command in commands)
    # With process ids of its own, all that the shell starts ends with it.
    shell = host.spawn("shell", ["unshare", "--pid", "--mount-proc", "--kill-child", "env",
                                 "--chdir", folder, "bash", "-c", script + "jobs -r"],
                       env=stand_in_for_an_install(sandbox.path))
    assert shell.finish(2 * PATIENCE).decode() == transcript
