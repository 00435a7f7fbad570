"""Measurements of the replicated log, each by three replicas of bench/log_bench.

Every replica checks each command's number and content as it applies it. A run ends by checking that
all three hold every command that was submitted, and have one digest.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import Cluster, Node, Sandbox, binary, wait_until

from .probes import Figures
from .systems import Word

MIB = 1 << 20
TMPFS, DISK = Path("/dev/shm"), Path("/var/tmp")
EVERYONE = (1, 2, 3)
TOKEN_MS = 1000  # The default.
LONGEST_STEP_SECONDS = 120
KEPT_SIZE = 64 << 10


def state_mib() -> int:
    text = os.environ.get("RONDO_BENCH_STATE_MIB", "1024")
    if not text.isdecimal() or int(text) < 16:
        sys.exit(f"RONDO_BENCH_STATE_MIB must be a whole number from 16 up, not {text!r}.")
    return int(text)


STATE_MIB = state_mib()
# At the full size it is the library's default.
SNAPSHOT_BYTES = STATE_MIB * MIB // 16


def milliseconds(seconds: float) -> int:
    return max(round(seconds * 1000), 1)


def kibibytes(path: str, field: str) -> int:
    return int(re.findall(rf"^{field}:\s*(\d+)", Path(path).read_text(), re.M)[0])


def disk_folder(sandbox: Sandbox) -> Path:
    kind = subprocess.check_output(["stat", "-f", "-c", "%T", DISK], text=True).strip()
    assert kind != "tmpfs", f"{DISK} is not on a disk."
    return sandbox.folder_in(DISK)


class Program:
    """One log_bench. Its --help lists the steps."""

    def __init__(self, node: Node, *flags: Word) -> None:
        self.process = node.client([binary("bench/log_bench"), *flags], subprocess.PIPE)
        self._answers = 0

    def tell(self, *step: Word) -> None:
        self.process.write(" ".join(map(str, step)).encode() + b"\n")

    def begin(self, *load: Word) -> None:
        loads = self.process.errors().count("Measuring")
        self.tell(*load)
        self.process.wait_for_error_text("Measuring", loads + 1)

    def has_answer(self) -> bool:
        assert self.process.running(), f"{self.process.name} ended: {self.process.errors()}"
        # A log on tmpfs that is not trimmed would take the machine down.
        assert kibibytes("/proc/meminfo", "MemAvailable") > 512 << 10, "Memory is running out."
        return self.process.output().count(b"\n") > self._answers

    def answer(self, seconds: float = 0) -> Any:
        wait_until(self.has_answer, f"an answer from {self.process.name}",
                   seconds + LONGEST_STEP_SECONDS)
        self._answers += 1
        return json.loads(self.process.output().splitlines()[self._answers - 1])

    def report(self) -> Any:
        self.tell("report")
        return self.answer()


class Log:
    """A new cluster, with a ready replica on each node."""

    def __init__(self, sandbox: Sandbox, sync: bool = False) -> None:
        self.cluster = Cluster(sandbox, networks=1, totem={"token": TOKEN_MS}).start()
        self.replicas: dict[int, Program] = {}
        self.submitted = 0
        self._folder = disk_folder(sandbox) if sync else sandbox.folder_in(TMPFS)
        self._flags: list[Word] = ["--snapshot-bytes", SNAPSHOT_BYTES]
        if sync:
            self._flags.append("--sync")
        for replica in [self.launch(node) for node in EVERYONE]:
            replica.answer()

    def launch(self, node: int) -> Program:
        """Its first answer comes when it is ready."""
        folder = str(self._folder / str(node))
        self.replicas[node] = Program(self.cluster[node], "--dir", folder, *self._flags)
        return self.replicas[node]

    def wipe(self, node: int) -> None:
        self.replicas[node].process.kill()
        shutil.rmtree(self._folder / str(node))

    def finish(self, sender: Program, seconds: float = 0) -> Any:
        """Waits for the end of a load."""
        result = sender.answer(seconds)
        self.submitted += result["commands"]
        return result

    def submit(self, step: str, size: int, count: int) -> None:
        self.replicas[1].tell(step, size, count)
        self.finish(self.replicas[1])

    def measure(self, load: str, size: int, seconds: float, client: bool = False) -> Any:
        """From node 1, after a warm-up."""
        sender = Program(self.cluster[1]) if client else self.replicas[1]
        for length in (min(seconds / 10, 0.2), seconds):
            sender.tell(load, size, milliseconds(length))
            result = self.finish(sender, length)
        return result

    def verify(self) -> list[Any]:
        reports = [replica.report() for replica in self.replicas.values()]
        counts = [report["commands"] for report in reports]
        assert set(counts) == {self.submitted}, f"Of {self.submitted} commands they hold {counts}."
        assert len({report["digest"] for report in reports}) == 1, "The replicas' digests differ."
        return reports


def throughput(sandbox: Sandbox, seconds: float, size: int, sync: bool = False,
               client: bool = False) -> Figures:
    """Commands a second. As for plain messages, the time runs until all three have the last."""
    log = Log(sandbox, sync)
    # Until it has been trimmed, a log takes new memory, which is slow on a virtual machine.
    log.submit("submit", size, 4 * SNAPSHOT_BYTES // size)
    flood = log.measure("flood", size, seconds, client)
    ended = max(report["last_applied"] for report in log.verify())
    return {str(size): flood["commands"] / (ended - flood["began"])}


def plain_writers(sandbox: Sandbox, seconds: float, size: int) -> Figures:
    """How many commands' worth each of three files gains a second, synced after every MiB."""
    folder, block = disk_folder(sandbox), os.urandom(MIB)
    began = time.monotonic()

    def append(node: int) -> int:
        with open(folder / str(node), "ab", buffering=0) as file:
            while file.tell() == 0 or time.monotonic() < began + seconds:
                file.write(block)
                os.fdatasync(file)
            return file.tell()
    with ThreadPoolExecutor(len(EVERYONE)) as pool:
        each = sum(pool.map(append, EVERYONE)) / len(EVERYONE)
    return {str(size): each / size / (time.monotonic() - began)}


def round_trips(sandbox: Sandbox, seconds: float, client: bool = False) -> Figures:
    log = Log(sandbox)
    result = log.measure("round-trips", 64, seconds, client)
    log.verify()
    return {"p50": result["p50_us"], "p99": result["p99_us"]}


def failover(sandbox: Sandbox, seconds: float) -> Figures:
    """The longest wait between outcomes, in tokens, as each node dies. It returns for the next."""
    log = Log(sandbox)
    pauses = {}
    for victim in EVERYONE:
        survivor = log.replicas[victim % len(EVERYONE) + 1]
        # A load waits for its last outcome, so a pause that outlasts it is still counted whole.
        survivor.begin("steady", 64, milliseconds(seconds) + 2 * TOKEN_MS)
        time.sleep(seconds / 5)
        # The daemon goes first, or it would tell the others that its replica had left.
        for process in (log.cluster[victim].process, log.replicas[victim].process):
            process.send_signal(signal.SIGKILL)
        assert not survivor.has_answer(), "The node was killed too late to count."
        pauses[f"node {victim}"] = log.finish(survivor, seconds)["longest_pause_ms"] / TOKEN_MS
        log.cluster.start(victim)
        log.launch(victim).answer()
        log.verify()
    return {"pause": max(pauses.values()), **pauses}


def catch_up(sandbox: Sandbox, seconds: float) -> Figures:
    """Node 3's replica is wiped, and catches up while node 1 floods the log with 1 KiB commands."""
    log = Log(sandbox)
    log.submit("keep", KEPT_SIZE, STATE_MIB * MIB // KEPT_SIZE)
    # Long enough to have its share of snapshots, as the flood during the catch-up does.
    before = log.measure("flood", 1024, 5 * seconds)
    log.verify()

    log.wipe(3)
    sender = log.replicas[1]
    sender.begin("flood", 1024, milliseconds(LONGEST_STEP_SECONDS))
    ready = log.launch(3).answer()
    assert not sender.has_answer(), "The replica did not catch up while the flood lasted."
    sender.tell("stop")
    during = log.finish(sender)
    assert {report["kept_bytes"] for report in log.verify()} == {STATE_MIB * MIB}
    memory = {f"memory {node}": kibibytes(f"/proc/{each.process.pid}/status", "VmHWM") / 1024
              - STATE_MIB for node, each in log.replicas.items()}
    return {"before": before["per_second"], "during": during["per_second"], "time": ready["age"],
            "pause before": before["longest_pause_ms"], "pause": during["longest_pause_ms"],
            **memory}


def restart(sandbox: Sandbox, _seconds: float, history: int, tail: int) -> Figures:
    """Milliseconds until node 3's replica is ready again after kill -9.

    It has had at least `history` bytes of 64 B commands, and exactly `tail` since its snapshot.
    """
    log = Log(sandbox)
    wanted = tail // 64
    log.submit("submit", 64, history // 64)
    while (held := log.replicas[3].report()["since_snapshot"]) != wanted:
        assert log.submitted * 64 < history + 8 * SNAPSHOT_BYTES, "No snapshot came when due."
        # If there are too many, it goes on to the next snapshot.
        log.submit("submit", 64, wanted - held if held < wanted else wanted)
    log.verify()

    log.replicas[3].process.kill()
    ready = log.launch(3).answer()
    assert ready["applied_here"] == wanted, f"It applied {ready['applied_here']}, not {wanted}."
    log.verify()
    return {"ready": 1000 * ready["age"], "history MiB": log.submitted * 64 / MIB}
