"""What users stored with release 1 opens whole. release-1/README.md says how each file was made.

These need no git history, so scripts/test runs them too.
"""

import gzip
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import binary

STORED = Path(__file__).with_name("release-1")


@pytest.fixture
def stored(tmp_path):
    """A private copy, since git keeps no file modes and keys must be private."""
    folder = shutil.copytree(STORED, tmp_path / "stored")
    for file in folder.iterdir():
        file.chmod(0o600)
    return folder


def rondo(*arguments):
    return subprocess.run([binary("apps/rondo/rondo"), *arguments], capture_output=True, text=True,
                          env={"TZ": "UTC"}, check=True)


def test_a_node_goes_on_from_its_state_file_and_seals_with_its_key(make_cluster, stored):
    cluster = make_cluster(nodes=1, networks=1,
                           totem={"secauth": "on", "keyfile": stored / "authkey"})
    node = cluster[1]
    node.state_dir = stored
    cluster.start()
    status = node.status()
    # The stored ceiling lies far beyond the clock, so only the file can explain this.
    assert status["view"] == "1.7000000000000001"
    assert status["keys"] == [(stored / "authkey.fingerprint").read_text().strip()]


@pytest.mark.parametrize("name", ["listed", "multicast"])
def test_a_config_means_what_it_meant(stored, name):
    done = rondo("check", stored / f"{name}.conf")
    assert "unknown" not in done.stderr
    # A later release may print more keys, between the same lines in the same order.
    printed = iter(done.stdout.replace(str(stored), "FOLDER").splitlines())
    # By default a node takes as many clients as it can, and that number has grown.
    effective = (stored / f"{name}.effective").read_text()
    for line in effective.replace("max_clients: 512", "max_clients: 4096").splitlines():
        assert line in printed


def test_a_flight_recorder_shows_every_event(stored):
    (stored / "recorder").write_bytes(gzip.decompress((stored / "recorder.gz").read_bytes()))
    assert rondo("trace", stored / "recorder").stdout == (stored / "recorder.txt").read_text()
