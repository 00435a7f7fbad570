"""librondo-replica as a C program meets it."""

import subprocess

from harness import binary


def test_a_c_program_replicates_through_a_daemon_without_dpdk(make_cluster, sandbox):
    program = binary("tests/c_replica")
    libraries = subprocess.check_output(["ldd", program], text=True)
    assert "librondo-replica" in libraries and "librte" not in libraries
    make_cluster(nodes=1).start()[1].client([program, sandbox.path]).finish()


def test_a_c_program_replicates_on_an_embedded_engine(make_cluster, sandbox):
    node = make_cluster(nodes=1)[1]
    node.rondo.update(node=1, state_dir=node.state_dir)
    node.write_config()
    node.host.spawn("host", [binary("tests/c_replica_host"), sandbox.path, node.config]).finish()
