"""What libcmap, libcfg, libquorum and libvotequorum have in common, on corosync and on Rondo.

The test_lib*.py files take each library in turn. `Probe.check` explains the scripts. In them,
`dispatch` takes 1 for ONE, 2 for ALL, 3 for BLOCKING and 4 for ONE_NONBLOCKING.
"""

import os
import subprocess
from functools import partial

import pytest

from harness import binary
from harness.corosync import Corosync, Rondo

# Each call that takes a handle, with good arguments. The first needs the daemon.
NUMBERS = "int8 uint8 int16 uint16 int32 uint32 int64 uint64 float double".split()
CONTEXT = ["context_get", "context_set 1"]
CALLS = {
    "cmap": ["get key 8", "set key 2 1 a", "delete key", "inc key", "dec key", "iter_init 0 key",
             "iter_next 0", "iter_finalize 0", "track_add 0 key 7", "track_delete 0", *CONTEXT,
             *(f"{verb}_{kind} key 1" for verb in ("get", "set") for kind in [*NUMBERS, "string"])],
    "cfg": ["local_get", "ring_status_get", "node_status_get 1 1", "get_node_addrs 1 8",
            "kill_node 9 why", "trackstart", "trackstop", "try_shutdown 0", "replyto_shutdown 0",
            "reload_config", "reopen_log_files"],
    "quorum": ["getquorate", "trackstart 1", "trackstop", *CONTEXT],
    "votequorum": ["getinfo 1", "setexpected 1", "setvotes 1 1", "trackstart 1", "trackstop",
                   "qdevice_register d", "qdevice_unregister d", "qdevice_update d e",
                   "qdevice_poll d 1 1 1", "qdevice_master_wins d 1", *CONTEXT],
}


@pytest.fixture(params=[Corosync, Rondo])
def make(request, make_cluster):
    return partial(request.param, make_cluster)


def test_a_handle_works_from_initialize_to_finalize(make):
    system = make(1).start()
    for library, calls in CALLS.items():
        refused = "\n".join(f"{call} -> BAD_HANDLE"
                            for call in [*calls, "fd_get", "dispatch 2", "finalize"])
        system.probe(library).check(f"""
            {refused}
            initialize -> OK*
            fd_get -> OK uid=0
            poll 0 -> OK quiet
            dispatch 4 -> TRY_AGAIN
            dispatch 2 -> OK
            # A second handle outlives the first, and the first does not come back to life.
            swap_handles -> OK
            initialize -> OK*
            swap_handles -> OK
            finalize -> OK
            swap_handles -> OK
            fd_get -> OK uid=0
            initialize -> OK*
            swap_handles -> OK
            {refused}
        """)


def test_each_handle_keeps_a_context(make):
    system = make(1).start()
    for library in ("cmap", "quorum", "votequorum"):
        system.connect(library).check("""
            context_get -> OK 0
            context_set 17 -> OK
            swap_handles -> OK
            initialize -> OK*
            context_get -> OK 0
            swap_handles -> OK
            context_get -> OK 17
        """)


def test_a_descriptor_hangs_up_when_the_daemon_dies(make):
    system = make(1).start()
    probes = {library: system.connect(library) for library in CALLS}
    blocked = [system.connect(library) for library in CALLS]
    for probe in blocked:
        probe.send("dispatch 3")
    system.kill(1)
    assert [probe.answer() for probe in blocked] == ["LIBRARY"] * 4
    for library, probe in probes.items():
        probe.check(f"""
            poll 100 ~> OK readable hangup
            dispatch 1 -> LIBRARY
            dispatch 2 -> LIBRARY
            dispatch 3 -> LIBRARY
            dispatch 4 -> LIBRARY
            {CALLS[library][0]} -> LIBRARY
            fd_get -> OK uid=0
            finalize -> OK
            initialize -> LIBRARY
        """)
    system.start()
    for probe in probes.values():
        probe.check("initialize -> OK*")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_uidgid_keys_admit_users(make):
    system = make(1)
    system.edit_config("logging {", "uidgid {\n  gid: 70\n}\nlogging {")
    system.cluster.sandbox.path.chmod(0o755)
    root = system.start().connect("cmap")

    def connect(user, group, answer, library="cmap"):
        return system.probe(library).check(f"become {user} {group} -> OK\ninitialize -> {answer}")

    root.check("get_uint8 uidgid.config.gid.70 -> OK 1")
    connect(500, 70, "OK")
    for library in CALLS:
        connect(500, 77, "ACCESS", library)
    root.check("set_uint8 uidgid.gid.77 0 -> OK")
    connect(500, 77, "ACCESS")
    root.check("set_uint8 uidgid.gid.77 1 -> OK\nset_uint8 uidgid.uid.501 1 -> OK")
    system.connect("cfg").check("reload_config -> OK")
    connect(501, 9, "OK")
    users = {library: connect(500, 77, "OK*", library) for library in CALLS}
    users["cmap"].check("set_uint8 mine 1 -> OK")
    users["cfg"].check("local_get -> OK 1")
    users["quorum"].check("getquorate -> OK 1\ncpg_ring -> OK *")
    users["votequorum"].check("getinfo 0 -> OK 1:member *")
    if isinstance(system, Rondo):
        # corosync lets any admitted user do these.
        users["cmap"].check("set_uint8 uidgid.gid.78 1 -> ACCESS")
        users["cfg"].check("""
            reload_config -> ACCESS
            kill_node 1 why -> ACCESS
            try_shutdown 2 -> ACCESS
        """)
        users["votequorum"].check("setexpected 1 -> ACCESS\nsetvotes 1 1 -> ACCESS")
    root.check("delete uidgid.gid.77 -> OK")
    connect(500, 77, "ACCESS")


@pytest.mark.parametrize("soname, count, with_version", [
    ("libcmap.so.4", 39, 1), ("libcfg.so.7", 15, 8), ("libquorum.so.5", 10, 4),
    ("libvotequorum.so.8", 16, 12)])
def test_rondo_exports_the_same_names_and_versions(soname, count, with_version):
    def exports(library):
        symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
        # Type A is a version's own name.
        return sorted(name for _, kind, name in map(str.split, symbols.splitlines()) if kind != "A")
    theirs = exports(
        subprocess.check_output(["g++", f"-print-file-name={soname}"], text=True).strip())
    assert len(theirs) == count
    ours = exports(binary(f"apps/corosync/{soname}"))
    assert {name.split("@")[0] for name in ours} == {name.split("@")[0] for name in theirs}
    # Debian 13's corosync gives the others a version too. The loader takes ours for those.
    versioned = {name for name in ours if "@" in name}
    assert len(versioned) == with_version and versioned <= set(theirs)
