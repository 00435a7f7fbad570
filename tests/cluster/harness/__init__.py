"""Real Rondo processes on private networks. The `make_cluster` fixture is the way in."""

from .cluster import Cluster, Node
from .corosync import start_corosync
from .fabric import Host, Fabric, NoNamespaces
from .processes import PATIENCE, Process, Sandbox, binary, wait_until
from .replicated_log import Appender, Log, crc32c, parse_entries, parse_positions
from .traffic import Traffic, lines_by_sender, numbered

__all__ = [
    "PATIENCE", "Appender", "Cluster", "Host", "Fabric", "Log", "NoNamespaces", "Node", "Process",
    "Sandbox", "Traffic", "binary", "crc32c", "lines_by_sender", "numbered", "parse_entries",
    "parse_positions", "start_corosync", "wait_until",
]
