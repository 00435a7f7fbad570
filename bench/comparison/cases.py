"""Every case, with its targets."""

from functools import partial
from typing import Callable, Optional

from harness import Sandbox

from . import probes
from .model import PER_SECOND, Case, Row, Subject, Target, at_least, lower_by, under, within
from .systems import Bare, Corosync, Embedded, Rondo, System

Start = Callable[[Sandbox], System]
Probe = Callable[[System, float], probes.Figures]

AF_PACKET = "3 nodes, 2 active rings, unicast, DPDK af_packet (crosses the kernel)"
KERNEL = "3 nodes, 2 active rings, unicast, kernel driver"
MEMIF = "2 nodes, 2 active rings, DPDK memif (no kernel), embedded, a core each"
SWEEP = [64, 1 << 10, 16 << 10, 64 << 10, 1 << 20]
RING_SIZES = [3, 8, 16, 32]

on_kernel = partial(Rondo, driver="kernel")
DRIVERS: list[tuple[str, str, Start]] = [("dpdk", AF_PACKET, Rondo), ("kernel", KERNEL, on_kernel)]


def on(start: Start, probe: Probe) -> Subject:
    return lambda sandbox, seconds: probe(start(sandbox), seconds)


def versus(probe: Probe, rondo: Start = Rondo, corosync: Start = Corosync) -> dict[str, Subject]:
    return {"Rondo": on(rondo, probe), "corosync, knet": on(corosync, probe)}


def flood_of(*sizes: int, senders: str = "one") -> Probe:
    return partial(probes.throughput, sizes=sizes, senders=senders)


def messages(size: int, target: Optional[Target] = None) -> Row:
    text = f"{size} B" if size < 1024 else f"{size >> 10} KiB"
    return Row(f"{text} messages", PER_SECOND, str(size), target)


def trip(percentile: str, target: Optional[Target] = None) -> Row:
    return Row(f"round trip {percentile.replace('999', '99.9')}", "µs", percentile, target)


def speed_cases() -> list[Case]:
    cpg = f"{AF_PACKET}, CPG client"
    small = flood_of(64)
    two_nodes = partial(Corosync, nodes=2, networks=1)
    return [
        Case("64b", cpg, versus(small), [messages(64, at_least(25))]),
        Case("1k", cpg, versus(flood_of(1 << 10)), [messages(1 << 10, at_least(4))]),
        Case("round-trip", f"{cpg}, 64 B back to back", versus(probes.round_trips),
             [trip("p50", lower_by(8)), trip("p99", lower_by(5))]),
        Case("paced", f"{cpg}, 64 B offered 1,000 times a second",
             versus(partial(probes.round_trips, rate=1000)),
             [trip(each) for each in probes.LATENCIES]),
        Case("64k", f"{KERNEL}, CPG client", versus(flood_of(64 << 10), on_kernel),
             [messages(64 << 10, at_least(5))]),
        Case("memif-64b", MEMIF,
             {"Rondo": on(Embedded, small),
              **{f"corosync, 1 link, {name}": on(partial(two_nodes, transport=name), small)
                 for name in ("udpu", "udp", "knet")}},
             [messages(64, at_least(50))]),
        Case("memif-round-trip", MEMIF,
             {"Rondo": on(Embedded, probes.round_trips), "bare memif": on(Bare, probes.bare)},
             [trip("p50", within(5)), trip("p99")]),
        Case("queue-hop", "client queue, a core each side",
             {"client queue": partial(probes.hop, through="queue"),
              "bare cache line": partial(probes.hop, through="cache_line")},
             [Row("one hop", "ns", "hop", within(2))]),
        Case("sealed", cpg,
             {"sealed": on(partial(Rondo, sealed=True), small), "unsealed": on(Rondo, small)},
             [messages(64, at_least(0.75))]),
        Case("loss", cpg,
             {"1% loss": on(partial(Rondo, loss=0.01), small), "lossless": on(Rondo, small)},
             [messages(64, at_least(0.5))]),
        Case("simulator", "simulator, all nodes sending, 2 active multicast rings",
             {"Rondo": partial(probes.simulated, networks_of=RING_SIZES)},
             [Row(f"CPU per node per message, {nodes} nodes", "ns", str(nodes), within(1.5),
                  ("3", "3 nodes")) for nodes in RING_SIZES[1:]]),
        Case("sweep", f"{AF_PACKET}, rondo bench, all nodes sending",
             {"Rondo": on(partial(Rondo, native=True), flood_of(*SWEEP, senders="all"))},
             [messages(size) for size in SWEEP]),
    ]


def bare_cases() -> list[Case]:
    return [
        Case(f"bare-{name}", f"2 nodes, 1 ring, a core each, the {name} driver and no protocol",
             {name: on(partial(Bare, driver=driver), probes.bare)},
             [trip("p50"), trip("p99"), Row("full frames, one way", PER_SECOND, "frames")])
        for name, driver in [("af_packet", "dpdk"), ("memif", "memif"), ("kernel", "kernel")]]


def fault_cases() -> list[Case]:
    cuts = [
        Case(f"cut-{mode}", AF_PACKET.replace("active", mode) + ", ring 0 cut silently",
             versus(probes.pause_on_cut, partial(Rondo, mode=mode), partial(Corosync, mode=mode)),
             [Row("longest pause", "ms", "pause", under(30))])
        for mode in ("active", "passive")]
    return [*cuts, Case(
        "frozen-reader", f"{AF_PACKET}, a reader stopped in a flood", versus(probes.frozen_reader),
        [Row("memory growth, first half", "MiB", "first"),
         Row("memory growth, second half", "MiB", "second", under(1))])]


def cost_cases() -> list[Case]:
    cases = []
    for (name, setup, start), mebibytes, percent in zip(DRIVERS, (128, 48), (10, 3)):
        flooded = {"Rondo": on(start, probes.memory_in_flood)}
        peak = Row("peak resident memory", "MiB", "peak", under(mebibytes))
        cases += [
            Case(f"idle-{name}", f"{setup}, no client", {"Rondo": on(start, probes.idle_cpu)},
                 [Row("idle CPU", "% of a core", "cpu", under(percent))]),
            Case(f"memory-{name}", f"{setup}, a flood", flooded, [peak]),
            Case(f"flood-{name}", f"{setup}, a long flood", flooded,
                 [peak, Row("growth after the first tenth", "MiB", "growth", under(1))], long=True)]
    return [*cases, Case(
        "idle-clients", "1 node, kernel driver, one busy client",
        {"256 idle clients": on(partial(on_kernel, nodes=1), probes.idle_clients)},
        [Row(f"send to delivery, {each}", "µs", f"{each} 256", beside=(f"{each} 0", "alone"))
         for each in ("p50", "p99")])]


CASES = {case.name: case for case in speed_cases() + bare_cases() + fault_cases() + cost_cases()}
