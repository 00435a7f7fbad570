"""The measurements. Each runs once, for about `seconds`, and gives figures by name."""

import ctypes
import json
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Sequence, Union

from harness import Fabric, Process, Sandbox, binary, wait_until

from .systems import Run, System, Word, two_cpus

Figures = dict[str, float]
LATENCIES = ("p50", "p99", "p999", "max")


def throughput(system: System, seconds: float, sizes: Sequence[int],
               senders: str = "one") -> Figures:
    """Messages a second, by size."""
    run = Run(system, seconds, "--only", "throughput", "--senders", senders,
              "--sizes", ",".join(map(str, sizes)))
    return {str(result["size"]): result["per_second"] for result in run.results()}


def round_trips(system: System, seconds: float, rate: int = 0) -> Figures:
    result = Run(system, seconds, "--only", "latency", "--rates", rate).results()[0]
    return {"reached": result["per_second"], **{name: result[f"{name}_us"] for name in LATENCIES}}


def bare(system: System, seconds: float) -> Figures:
    result = Run(system, seconds).results()[0]
    return {"p50": result["p50_us"], "p99": result["p99_us"], "frames": result["per_second"]}


def bare_ring(system: System, seconds: float) -> Figures:
    return {"p50": Run(system, seconds).results()[0]["p50_us"]}


def cable_share(system: System, seconds: float, megabits: int) -> Figures:
    """How much of one cable is one sender's payload, in percent."""
    # What is queued at the end takes a tenth of a second to drain, and is counted in.
    per_second = throughput(system, 3 * seconds, [1024])["1024"]
    return {"share": 100 * per_second * 1024 * 8 / (megabits * 1e6)}


def beside_bulk(system: System, seconds: float) -> Figures:
    """Round trips between nodes 1 and 2, while node 3 sends 16 MiB messages to another group."""
    sender = system.cluster[3].client([binary("bench/bulk_sender"), round(1000 * seconds) + 500])
    sender.wait_for_error_text("Sending")
    figures = round_trips(system, seconds)
    assert sender.running(), "The bulk ended before the round trips did."
    return {**figures, "bulk": float(sender.finish())}


def memif(sandbox: Sandbox, seconds: float, figure: str, arguments: Sequence[Word]) -> Figures:
    """What memif_bench prints on node 1, under the name `figure`."""
    host = Fabric(sandbox, 0).hub
    ends = [host.spawn(f"memif{node}", [
        binary("bench/memif_bench"), sandbox.path, "--node", node, "--cpu", cpu,
        "--time", max(round(seconds * 1000), 1), *arguments])
        for node, cpu in enumerate(two_cpus(), start=1)]
    value, _ = (float(end.finish(120 + seconds)) for end in ends)
    return {figure: value}


def token_core(sandbox: Sandbox, seconds: float, arguments: Sequence[Word] = (),
               pipelined: bool = False) -> Figures:
    """Nanoseconds for each packet at the sender and at its successor, and for each message."""
    cpu, other = two_cpus()
    layout: list[Word] = ["--poller-cpu", other] if pipelined else []
    process = Fabric(sandbox, 0).hub.spawn("core", [
        binary("bench/core_bench"), sandbox.path, "--cpu", cpu, *layout,
        "--time", max(round(seconds * 1000), 1), *arguments])
    figures: Figures = json.loads(process.finish(120 + 2 * seconds))
    return figures


def pause_on_cut(system: System, seconds: float) -> Figures:
    """In milliseconds, of which one is the spacing of the messages."""
    length = max(seconds, 1)
    run = Run(system, length, "--only", "latency", "--rates", 1000)
    run.wait_for_start()
    began = time.monotonic()
    time.sleep(length / 5)
    system.cluster.fabric.cut(0)
    assert time.monotonic() - began < length * 0.8, "The ring was cut too late to count."
    return {"pause": run.results()[0]["longest_pause_us"] / 1000}


def cpu_seconds(process: Process) -> float:
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(process.pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


def idle_cpu(system: System, seconds: float) -> Figures:
    """The busiest daemon's, in percent of a core."""
    time.sleep(0.5)  # For the token to come to rest.
    began = time.monotonic()
    before = [cpu_seconds(daemon) for daemon in system.daemons.values()]
    time.sleep(2 * seconds)
    used = max(cpu_seconds(daemon) - at for daemon, at in zip(system.daemons.values(), before))
    return {"cpu": 100 * used / (time.monotonic() - began)}


def light_traffic_cpu(system: System, seconds: float) -> Figures:
    """The same, while node 1 sends 100 messages a second to a reader on every node."""
    readers = system.cluster.receivers("light")
    sender = system.cluster[1].sender("light")
    done = threading.Event()

    def send() -> None:
        while not done.wait(0.01):
            sender.write(b"line\n")
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send)
        try:
            figures = idle_cpu(system, seconds)
        finally:
            done.set()
        sending.result()
    assert all(reader.output().count(b"\n") > 150 * seconds for reader in readers)
    return figures


def resident(system: System, field: str = "VmRSS") -> list[float]:
    """Each daemon's, in MiB, shared queues and hugepages included."""
    statuses = (Path(f"/proc/{daemon.pid}/status").read_text()
                for daemon in system.daemons.values())
    return [sum(map(int, re.findall(rf"^(?:{field}|HugetlbPages):\s*(\d+)", status, re.M))) / 1024
            for status in statuses]


def growth(before: Sequence[float], after: Sequence[float]) -> float:
    return max(late - early for early, late in zip(before, after))


def flood(system: System, seconds: float) -> Run:
    run = Run(system, seconds, "--only", "throughput", "--senders", "one", "--sizes", 1024)
    run.wait_for_start()
    return run


def memory_in_flood(system: System, seconds: float) -> Figures:
    """The peak, and how far that is above the peak of the flood's first tenth."""
    run = flood(system, seconds)
    time.sleep(seconds / 10)
    early = resident(system, "VmHWM")
    run.results()
    late = resident(system, "VmHWM")
    return {"peak": max(late), "growth": growth(early, late)}


def frozen_reader(system: System, seconds: float) -> Figures:
    """Growth in each half of a freeze that ends before Rondo would disconnect the reader."""
    half = min(seconds, 2)
    run = flood(system, 2 * half + 1)
    run.followers[-1].send_signal(signal.SIGSTOP)
    samples = [resident(system)]
    for _ in range(2):
        time.sleep(half)
        samples.append(resident(system))
    assert run.leader.running(), "The flood ended during the freeze."
    return {"first": growth(*samples[:2]), "second": growth(*samples[1:])}


def idle_clients(system: System, _seconds: float, sessions: int, memberships: int) -> Figures:
    command: list[Union[Path, int]] = [binary("bench/idle_clients"), sessions, memberships]
    output = system.cluster[1].client(command).finish(300).decode()
    lines = re.findall(r"(\d+) idle clients: p50 (\S+) us, p99 (\S+) us", output)
    return {f"{name} {idle}": float(value)
            for idle, p50, p99 in lines for name, value in (("p50", p50), ("p99", p99))}


def micro(sandbox: Sandbox, seconds: float, pattern: str) -> Any:
    command = [str(binary("bench/micro_bench")), f"--benchmark_filter=^{pattern}",
               f"--benchmark_min_time={seconds / 2}", "--benchmark_format=json"]
    (case,) = json.loads(sandbox.spawn("micro", command).finish(120 + 10 * seconds))["benchmarks"]
    assert "error_message" not in case, case["error_message"]
    return case


def hop(sandbox: Sandbox, seconds: float, through: str) -> Figures:
    return {"hop": micro(sandbox, seconds, f"hop_{through}")["real_time"]}


def simulated(sandbox: Sandbox, seconds: float, networks_of: Sequence[int]) -> Figures:
    """Nanoseconds of CPU for each delivery on each node, by the number of nodes."""
    cases = {nodes: micro(sandbox, seconds / 2, f"simulated_delivery/nodes:{nodes}$")
             for nodes in networks_of}
    return {str(nodes): 1e9 / case["items_per_second"] for nodes, case in cases.items()}


def simulated_cable(sandbox: Sandbox, seconds: float, hops: Sequence[int]) -> Figures:
    """As cable_share(), by the microseconds that a hop takes."""
    return {str(hop): micro(sandbox, seconds, f"simulated_cable/hop_us:{hop}/")["percent"]
            for hop in hops}


def many_groups(system: System, _seconds: float, sessions: int, memberships: int) -> Figures:
    """Every node has that many in the same groups. Node 3 is cut off, and comes back."""
    cluster = system.cluster
    before = resident(system)
    holders = []
    for node in cluster:
        holders.append(node.client([binary("bench/many_groups"), sessions, memberships]))
        wait_until(holders[-1].output, "the joins")

    def longest_change(sides: list[list[int]]) -> float:
        def last_lines() -> list[list[str]]:
            return [holder.output().decode().splitlines()[-1].split() for holder in holders]
        wanted = [["ring", str(len(side)), str(len(side) * memberships)]
                  for side in sides for _ in side]
        wait_until(lambda: [line[:3] for line in last_lines()] == wanted, "every view")
        return max(float(line[3]) for line in last_lines())

    cluster.fabric.partition([1, 2], [3])
    split = longest_change([[1, 2], [3]])
    cluster.fabric.heal()
    merge = longest_change([[1, 2, 3]])
    time.sleep(3)  # For the idle queues to be trimmed.
    return {"join": max(float(holder.output().split()[1]) for holder in holders),
            "split": split, "merge": merge, "memory": growth(before, resident(system))}
