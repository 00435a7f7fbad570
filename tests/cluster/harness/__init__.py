"""Real Rondo processes on private networks. The `make_cluster` fixture is the way in."""

from .cluster import Cluster, Node
from .corosync import start_corosync
from .fabric import Host, Fabric, NoNamespaces
from .processes import PATIENCE, Process, Sandbox, binary, wait_until
from .traffic import Traffic, lines_by_sender, numbered

__all__ = [
    "PATIENCE", "Cluster", "Host", "Fabric", "NoNamespaces", "Node", "Process",
    "Sandbox", "Traffic", "binary", "lines_by_sender", "numbered", "start_corosync", "wait_until",
]
