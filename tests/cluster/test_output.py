"""What the programs print is safe to show, and a failure to print it is a failure."""

import subprocess

import pytest

from harness import binary

RONDO = binary("apps/rondo/rondo")


@pytest.mark.parametrize("arguments", [["check", "c"], ["--version"]])
def test_output_that_cannot_be_written_fails_the_command(tmp_path, arguments):
    (tmp_path / "c").write_text("nodelist { node { ring0_addr: 127.0.0.1 } }")
    with open("/dev/full", "wb") as full:
        done = subprocess.run([RONDO, *arguments], cwd=tmp_path, stdout=full,
                              stderr=subprocess.PIPE)
    assert done.returncode == 1
    assert b"Cannot write the output" in done.stderr


def test_a_path_cannot_steer_the_terminal(tmp_path):
    assert b"k\\x1b[2J" in subprocess.check_output([RONDO, "keygen", tmp_path / "k\x1b[2J"])


def test_the_daemons_refusal_carries_the_misspelling(tmp_path):
    (tmp_path / "c").write_text("nodelist {\nnode {\nring0_adr: 127.0.0.1\n}\n}")
    done = subprocess.run([binary("apps/rondod/rondod"), "-c", tmp_path / "c"],
                          capture_output=True, timeout=60)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert b"line 3 has the unknown name ring0_adr" in line
