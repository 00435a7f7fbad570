"""The include check refuses what the layering forbids."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tree(tmp_path):
    for folder in ["apps", "drivers", "engine", "rrp", "scripts", "srp"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


def check(tree):
    return subprocess.run([tree / "scripts/check-includes"], capture_output=True, text=True)


@pytest.mark.parametrize("folder, include", [
    ("engine/client", '"engine/hub/hub.hpp"'),
    ("engine/client", "<engine/hub/hub.hpp>"),
    ("engine/client", '"engine/client/../hub/hub.hpp"'),
    ("engine/client", '"engine/groups/groups.hpp"'),
    ("engine/hub", '"engine/client/sender.hpp"'),
    ("engine/ipc", '"engine/client/sender.hpp"'),
    ("engine/config", '"engine/node/settings.hpp"'),
    ("engine/telemetry", '"engine/runtime/plan.hpp"'),
    ("engine/node", "<mutex>"),
    ("drivers", '"srp/bytes.hpp"'),
    ("apps/corosync", '"engine/hub/listener.hpp"'),
    ("apps/rondo", '"tests/hex.hpp"'),
])
def test_an_include_across_a_boundary_is_named(tree, folder, include):
    assert check(tree).returncode == 0
    (tree / folder / "planted.hpp").write_text(f"#include {include}\n")
    refused = check(tree)
    assert refused.returncode == 1
    assert f"{folder}/planted.hpp" in refused.stdout


def test_a_new_folder_must_be_given_its_place(tree):
    (tree / "engine/extra").mkdir()
    assert "engine/extra/ has no place" in check(tree).stderr
