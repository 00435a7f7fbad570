"""Child processes and files that cannot outlive the test run."""

import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Mapping, Optional, Sequence, TypeVar, Union

T = TypeVar("T")
Command = Sequence[Union[str, int, Path]]

# Seconds. Only a failing test waits this long, so it suits the slowest machine.
PATIENCE = float(os.environ.get("RONDO_TEST_PATIENCE", "60"))

# The kernel kills such a child when the thread that started it ends, however it ends.
TETHER = ["setpriv", "--pdeathsig", "KILL"]


def binary(path: str) -> Path:
    """A built program, by its path inside the build directory."""
    default = Path(__file__).parents[3] / "build"
    program = Path(os.environ.get("RONDO_BUILD_DIR", default)).resolve() / path
    if not program.exists():
        raise FileNotFoundError(f"{program} is not built; RONDO_BUILD_DIR names the build.")
    return program


def fetched(package: str, program: str) -> str:
    """A program of a Debian package that is unpacked into the build directory, not installed."""
    script = Path(__file__).parents[3] / "scripts/fetch-program"
    return subprocess.check_output([script, package, program, binary(".") / package],
                                   text=True).strip()


def wait_until(condition: Callable[[], Optional[T]], what: str, timeout: float = PATIENCE) -> T:
    """Returns the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited {timeout:g} s for {what}.")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


class Process:
    """A child whose output goes to files, so that it never blocks on the test."""

    def __init__(self, stem: Path, command: Command, stdin: Union[bytes, int, None],
                 env: Mapping[str, str]) -> None:
        self.name = stem.name
        self.out_path = Path(f"{stem}.out")
        self.err_path = Path(f"{stem}.err")
        source = Path(f"{stem}.in")
        source.write_bytes(stdin if isinstance(stdin, bytes) else b"")
        with source.open("rb") as given, self.out_path.open("wb") as out, \
                self.err_path.open("wb") as err:
            self.popen = subprocess.Popen(
                [str(word) for word in command], stdin=stdin if isinstance(stdin, int) else given,
                stdout=out, stderr=err, env={**os.environ, **env})
        self.pid = self.popen.pid

    def output(self, start: int = 0) -> bytes:
        with self.out_path.open("rb") as file:
            file.seek(start)
            return file.read()

    def errors(self) -> str:
        return self.err_path.read_text(errors="replace")

    def running(self) -> bool:
        return self.popen.poll() is None

    def write(self, data: bytes) -> None:
        """For a process started with stdin=subprocess.PIPE."""
        assert self.popen.stdin
        self.popen.stdin.write(data)
        self.popen.stdin.flush()

    def wait(self, timeout: float = PATIENCE) -> int:
        """Closes the input, if it is a pipe, and returns the exit status."""
        if self.popen.stdin:
            try:
                self.popen.stdin.close()
            except BrokenPipeError:
                pass
        return self.popen.wait(timeout)

    def finish(self, timeout: float = PATIENCE) -> bytes:
        """Waits for success and returns the output."""
        status = self.wait(timeout)
        assert status == 0, f"{self.name} ended with {status}: {self.errors()}"
        return self.output()

    def refusal(self) -> str:
        """Waits for a failure that is told in one line, and returns the line."""
        assert self.wait() > 0, f"{self.name} should have refused: {self.errors()}"
        # On a slow machine, any command may first say that it waits.
        told = re.sub(r"(?m)^rondo: Still waiting\..*\n", "", self.errors())
        assert told.count("\n") == 1, self.errors()
        return told

    def wait_for_error_text(self, text: str, count: int = 1) -> None:
        def appeared() -> bool:
            was_running = self.running()
            found = self.errors().count(text) >= count
            assert found or was_running, f"{self.name} ended without {text!r}: {self.errors()}"
            return found
        wait_until(appeared, f"{text!r} from {self.name}")

    def send_signal(self, number: signal.Signals) -> None:
        self.popen.send_signal(number)

    def kill(self) -> None:
        self.popen.kill()
        self.wait()


class Sandbox:
    """A scratch directory and the processes that use it. Start them from the test's own thread."""

    def __init__(self) -> None:
        self.processes: list[Process] = []
        self._janitors: list[subprocess.Popen[bytes]] = []
        self.path = self.folder_in(None)

    def folder_in(self, parent: Optional[Path]) -> Path:
        """A new directory that ends with the sandbox, for files that need a certain file system."""
        # Short, because a socket's path may have only 107 bytes.
        path = Path(tempfile.mkdtemp(prefix="rondo-", dir=parent))
        # Its input closes when we end, even by SIGKILL. Dying children may still add a file.
        sweep = 'cat; rm -rf "$0" || { sleep 1; rm -rf "$0"; }'
        self._janitors.append(subprocess.Popen(["sh", "-c", sweep, path], stdin=subprocess.PIPE,
                                               start_new_session=True))
        return path

    def spawn(self, name: str, command: Command, stdin: Union[bytes, int, None] = None,
              env: Optional[Mapping[str, str]] = None, enter: Command = ()) -> Process:
        stem = self.path / f"{len(self.processes)}-{name}"
        self.processes.append(Process(stem, [*enter, *TETHER, *command], stdin, env or {}))
        return self.processes[-1]

    def report(self, lines: int = 40) -> str:
        """The end of everything that a process wrote to standard error."""
        return "\n".join(
            f"--- {process.name} (exit status {process.popen.poll()})\n"
            + "\n".join(errors.splitlines()[-lines:])
            for process in self.processes if (errors := process.errors()))

    def close(self) -> None:
        for process in reversed(self.processes):
            process.kill()
        for janitor in self._janitors:
            janitor.communicate()
