"""What bench/compare.py is made of. The test hosts are those of the cluster tests."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "tests/cluster"))
