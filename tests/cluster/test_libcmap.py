"""One libcmap program must see the same on corosync and on Rondo."""

from functools import partial
from itertools import product

import pytest

from harness.corosync import Corosync, Rondo

LONGEST_KEY = "k" * 255


@pytest.fixture(params=[Corosync, Rondo])
def make(request, make_cluster):
    return partial(request.param, make_cluster)


def keys(probe, prefix):
    assert probe(f"iter_init 0 {prefix}") == "OK"
    found = [answer.split()[1] for answer in iter(lambda: probe("iter_next 0"), "NO_SECTIONS")]
    assert probe("iter_finalize 0") == "OK"
    return found


def test_values_keep_their_types(make):
    probe = make(1).start().connect("cmap")
    for kind, bits in product(("int", "uint"), (8, 16, 32, 64)):
        least = -2 ** (bits - 1) if kind == "int" else 0
        most = least + 2 ** bits - 1
        probe.check(f"""
            set_{kind}{bits} key {most} -> OK
            get key 8 -> OK {kind[0]}{bits}/{bits // 8}:{most}
            inc key -> OK
            get_{kind}{bits} key -> OK {least}
            dec key -> OK
            get_{kind}{bits} key -> OK {most}
            get_{"uint" if kind == "int" else "int"}{bits} key -> INVALID_PARAM
            get_{kind}{16 if bits == 8 else 8} key -> INVALID_PARAM
            get_string key -> INVALID_PARAM
        """)
    probe.check("""
        set_float key 1.5 -> OK
        get_float key -> OK 1.500000
        get_double key -> INVALID_PARAM
        inc key -> INVALID_PARAM
        set_double key -2.25 -> OK
        get_double key -> OK -2.250000
        get_float key -> INVALID_PARAM
        set_string key - -> OK
        get key 9 -> OK str/1:$
        set_string key hello -> OK
        get_string key -> OK hello
        get_uint64 key -> INVALID_PARAM
        dec key -> INVALID_PARAM

        # get takes the room for the value. Then the value, its size and its type may be null.
        get key 6 -> OK str/6:hello$
        get key 5 -> INVALID_PARAM
        get key 0 null -> OK str/6
        get key 0 null null -> OK str/0
        get key 0 null null null -> OK none/0
        get key 9 value null -> INVALID_PARAM
        get key 9 value size null -> OK none/6

        # set takes a type, a size and the bytes. 2 is u8, 6 is u32, 11 a string and 12 binary.
        set key 2 1 a -> OK
        get_uint8 key -> OK 97
        set key 2 2 a -> INVALID_PARAM
        set key 6 2 a -> INVALID_PARAM
        set key 0 1 a -> INVALID_PARAM
        set key 13 1 a -> INVALID_PARAM
        set key 11 2 ab -> OK
        get key 9 -> OK str/3:ab$
        set key 11 3 cd -> OK
        get key 9 -> OK str/3:cd$
        set key 11 5 ab -> INVALID_PARAM
        set key 12 0 - -> OK
        get key 9 -> OK bin/0:
        set key 12 3 ab -> OK
        get key 9 -> OK bin/3:ab$
        get_string key -> INVALID_PARAM
        set key 12 16384 a -> OK
        set key 12 16385 a -> INVALID_PARAM
        set key 12 2000000 a -> TOO_BIG
        get key 20000 -> OK bin/16384:...
        set key 12 1 null -> INVALID_PARAM
        set_string key null -> INVALID_PARAM
        delete key -> OK
    """)
    for call in ("get", "get_uint8", "get_string", "inc", "dec", "delete"):
        probe.check(f"""
            {call} key 1 -> NOT_EXIST
            {call} ab 1 -> NOT_EXIST
            {call} null 1 -> INVALID_PARAM
            {call} {LONGEST_KEY}k 1 -> NAME_TOO_LONG
        """)
    probe.check(f"""
        set_uint8 a_-/:.Z9 1 -> OK
        set_uint8 {LONGEST_KEY} 1 -> OK
        get_uint8 {LONGEST_KEY} -> OK 1
        set_uint8 null 1 -> INVALID_PARAM
        # Every bad name is said to be too long.
        set_uint8 {LONGEST_KEY}k 1 -> NAME_TOO_LONG
        set_uint8 ab 1 -> NAME_TOO_LONG
        set_uint8 a!c 1 -> NAME_TOO_LONG
    """)


def test_iteration_is_by_prefix_and_in_order(make):
    probe = make(1).start().connect("cmap")
    for key in ("it.b", "it.a.x", "it.10", "it.2", "it.B", "itx", LONGEST_KEY):
        assert probe(f"set_uint8 {key} 1") == "OK"
    assert probe("set_string it.a text") == "OK"
    assert keys(probe, "it.") == ["it.10", "it.2", "it.B", "it.a", "it.a.x", "it.b"]
    assert keys(probe, "none") == []
    assert keys(probe, LONGEST_KEY) == [LONGEST_KEY]
    everything = keys(probe, "null")
    assert {"itx", "totem.token"} < set(everything) and everything == keys(probe, "-")
    probe.check(f"""
        iter_init 0 it. -> OK
        iter_init 1 it.a -> OK
        iter_next 0 -> OK it.10 u8/1
        iter_next 1 -> OK it.a str/5
        iter_next 1 null -> INVALID_PARAM
        iter_next 1 key null null -> OK it.a.x none/0
        iter_next 1 -> NO_SECTIONS
        # cmapctl deletes keys as it goes.
        delete it.10 -> OK
        iter_next 0 -> OK it.2 u8/1
        iter_finalize 0 -> OK
        iter_finalize 0 -> BAD_HANDLE
        iter_next 0 -> BAD_HANDLE
        iter_next 5 -> BAD_HANDLE
        iter_init 0 it. null -> INVALID_PARAM
        iter_init 0 {LONGEST_KEY}k -> NAME_TOO_LONG
    """)


def test_trackers_hear_of_the_changes_that_they_name(make):
    system = make(1).start()
    probe = system.connect("cmap")
    # The events are 4 to add, 2 to modify and 1 to delete. With 8, the key is a prefix.
    probe.check(f"""
        track_add 0 t.a 7 null -> INVALID_PARAM
        track_add 0 t.a 7 callback null -> INVALID_PARAM
        track_add 0 t.a 16 -> INVALID_PARAM
        track_add 0 {LONGEST_KEY}k 7 -> NAME_TOO_LONG
        track_delete 0 -> BAD_HANDLE
        track_add 0 t.a 7 -> OK
        track_add 1 t.b 12 -> OK
        track_add 2 t.b 10 -> OK
        track_add 3 t.b 9 -> OK
        set_uint8 t.ab 1 -> OK
        set_uint8 t.a 1 -> OK
        > 0 add t.a none/0: to u8/1:1
        # The same value is no change.
        set_uint8 t.a 1 -> OK
        set_string t.a x -> OK
        > 0 modify t.a u8/1:1 to str/2:x$
        delete t.a -> OK
        > 0 delete t.a str/2:x$ to none/0:
        set_uint8 t.bc 1 -> OK
        > 1 add t.bc none/0: to u8/1:1
        inc t.bc -> OK
        > 2 modify t.bc u8/1:1 to u8/1:2
        delete t.bc -> OK
        > 3 delete t.bc u8/1:2 to none/0:
    """)
    system.connect("cmap").check("""
        set_uint8 t.a 1 -> OK
        inc t.a -> OK
        inc t.a -> OK
        dec t.a -> OK
        finalize -> OK
    """)
    probe.check("""
        get_uint8 t.a -> OK 2
        poll 100 ~> OK readable
        dispatch 1 -> OK
        > 0 add t.a none/0: to u8/1:1
        poll 0 -> OK readable
        dispatch 4 -> OK
        > 0 modify t.a u8/1:1 to u8/1:2
        poll 0 -> OK readable
        dispatch 2 -> OK
        > 0 modify t.a u8/1:2 to u8/1:3
        > 0 modify t.a u8/1:3 to u8/1:2
        poll 0 -> OK quiet

        # A deleted tracker's events are dropped, even those that are queued.
        inc t.a -> OK
        track_delete 0 -> OK
        track_delete 0 -> BAD_HANDLE
        dispatch 2 -> OK

        track_add 0 t.a 7 -> OK
        inc t.a -> OK
        inc t.a -> OK
        finalize_in_next_callback -> OK
        dispatch 3 -> BAD_HANDLE
        > 0 modify t.a u8/1:3 to u8/1:4
        > finalize OK
    """)


def test_the_map_mirrors_the_config_file(make):
    system = make(2, {"wait_for_all": 1, "expected_votes": 3},
                  {"model": "net", "votes": 1, "timeout": 9000, "sync_timeout": 19000})
    system.edit_config("model: net", "model: net\nnet {\nport: 5403\n}\n"
                                     "heuristics {\ntimeout: 500\n}")
    system.edit_config("version: 2", "version: 2\nconfig_version: 7\nwindow_size: 60")
    system.edit_config("name: node2", "name: node2\nquorum_votes: 1")
    system.edit_config("to_syslog: no", "to_syslog: no\ndebug: off\n"
                                        "logger_subsys {\nsubsys: QUORUM\ndebug: off\n}")
    probe = system.start(2).connect("cmap", 2).check(f"""
        get_string totem.cluster_name -> OK test
        get_string totem.transport -> OK udpu
        get_string totem.rrp_mode -> NOT_EXIST
        get_uint32 totem.version -> OK 2
        get_uint32 totem.token -> OK {system.TOKEN}
        get_uint32 totem.window_size -> OK 60
        get_uint32 totem.consensus -> NOT_EXIST
        get_uint64 totem.config_version -> OK 7
        get_uint32 nodelist.local_node_pos -> OK 1
        get_uint32 nodelist.node.0.nodeid -> OK 1
        get_string nodelist.node.1.name -> OK node2
        get_string nodelist.node.1.ring0_addr -> OK 10.77.0.2
        get_uint32 nodelist.node.1.quorum_votes -> OK 1
        get_string quorum.provider -> OK corosync_votequorum
        get_uint8 quorum.wait_for_all -> OK 1
        get_uint8 quorum.two_node -> NOT_EXIST
        get_uint32 quorum.expected_votes -> OK 3
        get_string quorum.device.model -> OK net
        get_uint32 quorum.device.votes -> OK 1
        get_uint32 quorum.device.timeout -> OK 9000
        get_uint32 quorum.device.sync_timeout -> OK 19000
        get_string quorum.device.net.port -> OK 5403
        get_string quorum.device.heuristics.timeout -> OK 500
        get_string logging.debug -> OK off
        get_string logging.logger_subsys.QUORUM.debug -> OK off
        get_uint32 runtime.config.totem.token -> OK {system.TOKEN}
        get_uint32 runtime.config.totem.consensus -> OK {system.TOKEN * 6 // 5}
        get_uint32 runtime.votequorum.this_node_id -> OK 2

        set_string totem.cluster_name other -> ACCESS
        delete totem.cluster_name -> ACCESS
        set_uint8 nodelist.new 1 -> ACCESS
        delete nodelist.none -> ACCESS
        inc nodelist.node.0.nodeid -> ACCESS
        dec runtime.config.totem.token -> ACCESS
        set_uint8 config.totemconfig_reload_in_progress 1 -> ACCESS
        set_uint8 uidgid.config.gid.5 1 -> ACCESS
    """)
    assert keys(probe, "nodelist.node.") == [
        *(f"nodelist.node.0.{key}" for key in ("name", "nodeid", "ring0_addr")),
        *(f"nodelist.node.1.{key}" for key in ("name", "nodeid", "quorum_votes", "ring0_addr"))]
    # Rondo takes its settings from the file alone.
    for section in ("totem", "quorum", "logging", "runtime"):
        assert probe(f"set_uint8 {section}.new 1") == (
            "ACCESS" if isinstance(system, Rondo) else "OK")

    probe.check("""
        initialize_map 2 -> NOT_EXIST
        initialize_map 0 -> OK
        get_uint32 totem.version -> OK 2
        # The statistics.
        initialize_map 1 -> OK
        get_uint32 totem.version -> NOT_EXIST
        get_uint64 stats.srp.orf_token_rx -> OK *
        set_uint8 key 1 -> ACCESS
        inc stats.srp.orf_token_rx -> ACCESS
        delete stats.srp.orf_token_rx -> ACCESS
    """)
    assert "stats.srp.orf_token_rx" in keys(probe, "stats.srp.")


def test_each_node_has_its_own_map_and_lists_the_members(make):
    system = make(2).start(1)
    probe = system.connect("cmap").check("""
        set_uint8 mine 1 -> OK
        get_string runtime.members.1.status -> OK joined
        get_string runtime.members.2.status -> NOT_EXIST
        track_add 0 runtime.members.2.status 7 -> OK
    """)
    system.start(2).connect("cmap", 2).check("get_uint8 mine -> NOT_EXIST")
    probe.expect("0 add runtime.members.2.status none/0: to str/7:joined$")
    probe.check("get_string runtime.members.2.ip -> OK r(0) ip(10.77.0.2) *")
    system.stop(2)
    probe.expect("0 modify runtime.members.2.status str/7:joined$ to str/5:left$")
    system.start(2)
    probe.check("get_uint32 runtime.members.2.join_count ~> OK 2")


def test_a_reload_reaches_the_trackers_of_every_node(make):
    system = make(3)
    system.edit_config("version: 2", "version: 2\nconfig_version: 1")
    probes = [system.start(1, 2).connect("cmap"), system.connect("cmap", 2)]
    for probe in probes:
        probe.check("""
            set_uint8 mine 1 -> OK
            track_add 0 config.totemconfig_reload_in_progress 7 -> OK
            track_add 1 nodelist.node. 15 -> OK
            track_add 2 totem.config_version 7 -> OK
            track_add 3 logging. 15 -> OK
        """)
    system.edit_config("config_version: 1", "config_version: 2")
    system.edit_config("to_syslog: no", "to_syslog: no\ndebug: off")
    system.edit_config("  node {\n    nodeid: 3\n    name: node3\n    ring0_addr: 10.77.0.3\n  }\n",
                       "")
    cfg = system.connect("cfg").check("reload_config -> OK")
    for probe in probes:
        first, *changes, _ = probe.until("0 modify * u8/1:1 to u8/1:0")
        assert first == "0 add config.totemconfig_reload_in_progress none/0: to u8/1:1"
        assert sorted(changes) == [
            "1 delete nodelist.node.2.name str/6:node3$ to none/0:",
            "1 delete nodelist.node.2.nodeid u32/4:3 to none/0:",
            "1 delete nodelist.node.2.ring0_addr str/10:10.77.0.3$ to none/0:",
            "2 modify totem.config_version u64/8:1 to u64/8:2",
            "3 add logging.debug none/0: to str/4:off$"]
        probe.check("get_uint8 mine -> OK 1")
    system.connect("votequorum", 2).check("getinfo 0 ~> OK * highest=2 total=2 *")

    system.edit_config("config_version: 2", "config_version: 3\nunclosed {")
    cfg.check("reload_config -> INVALID_PARAM")
    probes[0].check("get_uint64 totem.config_version -> OK 2")
