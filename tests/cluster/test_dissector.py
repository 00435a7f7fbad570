"""tshark reads a capture of real daemons with the dissector that the manual ships."""

import re
import signal
import subprocess
from pathlib import Path

from harness import binary, wait_until

DISSECTOR = Path(__file__).parents[2] / "docs" / "rondo.lua"
FIELDS = ["_ws.col.Info", "rondo.node", "rondo.kind", "rondo.payload", "rondo.member", "_ws.expert"]


def decoded_traffic(cluster):
    capture = cluster.sandbox.path / "capture.pcap"
    dumpcap = cluster.fabric.hub.spawn("dumpcap", [
        "dumpcap", "-q", "-P", "-f", "udp", "-i", cluster.fabric.port(1, 0), "-w", "-"])
    dumpcap.wait_for_error_text("File: ")
    cluster.start()
    cluster[2].send("g", b"sell 7\n", "--safe")
    cluster[2].stop()
    cluster[1].host.run("bash", "-c", "echo the end > /dev/udp/10.77.0.2/9")
    wait_until(lambda: b"the end" in dumpcap.output(), "the capture to catch up")
    dumpcap.send_signal(signal.SIGTERM)
    capture.write_bytes(dumpcap.finish())

    # Wireshark 4.4 loads no script for root, so it runs as an ordinary user.
    text = subprocess.check_output(
        ["unshare", "--user", "tshark", "-n", "-X", f"lua_script:{DISSECTOR}", "-r", capture,
         "-Y", "udp.port == 5405", "-T", "fields", *(f"-e{field}" for field in FIELDS)], text=True)
    return [dict(zip(FIELDS, line.split("\t"))) for line in text.splitlines()]


def resting_cluster(make_cluster, nodes, **rondo):
    """Its ring rests at once, so that the capture is not all tokens."""
    return make_cluster(nodes=nodes, networks=1, totem={"seqno_unchanged_const": 1},
                        rondo={"seqno_unchanged_timeout": 0, **rondo})


def test_every_packet_decodes(make_cluster):
    packets = decoded_traffic(resting_cluster(make_cluster, 2, disable_feature="piggyback"))
    assert {packet["rondo.node"] for packet in packets} == {"1", "2"}
    # A hold cancel comes only if the token was resting just then.
    assert {packet["rondo.kind"] for packet in packets} - {"3"} == {"1", "2", "4", "5", "6", "16"}
    assert not [packet for packet in packets if packet["_ws.expert"]]
    assert {packet["rondo.member"] for packet in packets if packet["rondo.kind"] == "6"} == {"1,2"}
    line = next(packet for packet in packets if b"sell 7".hex() in packet["rondo.payload"])
    assert line["_ws.col.Info"].startswith("Node 2: Message seq=")
    assert line["_ws.col.Info"].endswith(" safe")


def test_a_token_that_shares_a_packet_and_a_notice_of_stability_decode(make_cluster):
    packets = decoded_traffic(resting_cluster(make_cluster, 3))
    assert not [packet for packet in packets if packet["_ws.expert"]]
    both = next(packet for packet in packets if b"sell 7".hex() in packet["rondo.payload"])
    summary = r"Node 2: Piggyback Message seq=(\d+) safe, Token seq=\1 aru=\d+ requests=0"
    assert re.fullmatch(summary, both["_ws.col.Info"])
    assert any(re.fullmatch(r"Node 1: Stable seq=\d+", each["_ws.col.Info"]) for each in packets)


def test_a_sealed_packet_shows_its_envelope(make_cluster, sandbox):
    key = sandbox.path / "key"
    subprocess.run([binary("apps/rondo/rondo"), "keygen", key], check=True)
    packets = decoded_traffic(
        make_cluster(nodes=2, networks=1, totem={"secauth": "on", "keyfile": key}))
    assert {packet["_ws.col.Info"].split("=")[0] for packet in packets} == {
        "Node 1: Sealed counter", "Node 2: Sealed counter"}
