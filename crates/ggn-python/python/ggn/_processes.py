"""Processes that do the solves of a sweep, since one Python runs one function at a time."""

import multiprocessing
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from . import _native
from ._job import Job

# Seconds that a wait lasts before the sweep looks for Ctrl-C, and that a process gets to end by itself.
POLL = 0.05
GRACE = 0.5


class Processes:
    """Rust's thread k calls `send` and `receive` with its k."""

    def __init__(self, job: Job, count: int) -> None:
        # A fork takes any function along. Elsewhere it is unsafe or missing, and functions go by their names.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.connections: list[Connection] = []
        self.processes = []
        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                self.connections.append(ours)
                process = context.Process(target=_serve, args=(job, theirs, self.connections))
                process.start()
                self.processes.append(process)
                theirs.close()
        except BaseException:
            self.close()
            raise

    def send(self, index: int, order: str) -> None:
        # If the process has ended, `receive` says why.
        with suppress(OSError):
            self.connections[index].send(order)

    def receive(self, index: int) -> str | None:
        """None if the answer has not come yet."""
        try:
            answer = self.connections[index].recv() if self.connections[index].poll(POLL) else None
        except (EOFError, OSError):
            self.processes[index].join(GRACE)
            raise RuntimeError(
                f"a worker has ended with the exit code {self.processes[index].exitcode}; the finished rows are saved"
            ) from None
        if isinstance(answer, tuple):
            error, where = answer
            raise error from RuntimeError(f"in a worker:\n{where}")
        return answer

    def close(self) -> None:
        for connection in self.connections:
            connection.close()
        for process in self.processes:
            process.join(GRACE / len(self.processes))
            process.kill()
            process.join()


def _serve(job: Job, connection: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # So each process sees the end of its pipe, however the sweep ends.
    for other in inherited:
        other.close()

    def receive() -> str | None:
        try:
            return str(connection.recv())
        except (EOFError, OSError):
            return None

    try:
        _native.serve(job.native(), receive, connection.send)
    except Exception as error:  # noqa: BLE001 - the sweep raises it
        with suppress(OSError):
            connection.send((_portable(error), traceback.format_exc()))


def _portable(error: Exception) -> Exception:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:  # noqa: BLE001 - an exception of the user's may fail in any way
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
