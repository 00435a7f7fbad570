"""Real Rondo processes on private networks. The `make_cluster` fixture is the way in."""

from .cluster import Cluster, Node
from .network import Host, Network, NoNamespaces
from .processes import PATIENCE, Process, Sandbox, binary, wait_until

__all__ = [
    "PATIENCE", "Cluster", "Host", "Network", "NoNamespaces", "Node", "Process",
    "Sandbox", "binary", "wait_until",
]
