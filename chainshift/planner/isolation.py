"""Calls in a worker process, which is kept for the next call and ends with its parent."""

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from chainshift.model.errors import ChainshiftError, InputError

T = TypeVar("T")

NICENESS = 10  # packets come first
START = (
    "import sys; sys.path[:] = sys.argv[2:]; from chainshift.planner.isolation import serve; serve(int(sys.argv[1]))"
)


class _Worker:
    def __init__(self) -> None:
        self.pipe, far_end = Pipe()
        with far_end:
            self.process = subprocess.Popen(
                [sys.executable, "-c", START, str(far_end.fileno()), *sys.path],
                stdin=subprocess.PIPE,  # never written to: it closes when the parent ends
                stdout=2,
                pass_fds=[far_end.fileno()],
                start_new_session=True,  # Ctrl-C is for the parent to handle
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )

    def stop(self) -> int:
        if self.process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.pipe.close()
        with self.process:
            return self.process.wait()


_idle: list[_Worker] = []
os.register_at_fork(after_in_child=_idle.clear)


def call_in_worker(
    function: Callable[..., T], arguments: tuple[Any, ...], what: str, patience: float, cancel: threading.Event | None
) -> T:
    try:
        request = pickle.dumps((os.getcwd(), pickle.dumps((function, arguments))))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"{what} cannot be sent to another process ({error}); name it as FILE.py:function") from None
    worker, deadline = _take_worker(), time.monotonic() + patience
    try:
        worker.pipe.send_bytes(request)
        while not worker.pipe.poll(0.05):
            if cancel is not None and cancel.is_set():
                raise ChainshiftError(f"{what} was cancelled")
            if time.monotonic() > deadline:
                raise ChainshiftError(f"{what} gave no answer in {patience:.0f} s, and was stopped")
        answer = worker.pipe.recv()
    except (EOFError, OSError):
        status = worker.stop()
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        raise ChainshiftError(f"{what} crashed ({cause})") from None
    except BaseException:
        worker.stop()
        raise
    _idle.append(worker)
    if isinstance(answer, ChainshiftError):
        raise answer
    return answer


def _take_worker() -> _Worker:
    with contextlib.suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.pop().stop()


def serve(descriptor: int) -> None:
    """The worker's whole life."""
    os.nice(NICENESS)
    if os.fork() == 0:  # waits for the parent's end, which a thread cannot do while a solver holds the GIL
        os.close(descriptor)
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)
    pipe = Connection(descriptor)
    while True:
        try:
            folder, call = pickle.loads(pipe.recv_bytes())
        except (EOFError, OSError):
            return
        pipe.send(_answer(folder, call))


def _answer(folder: str, call: bytes) -> Any:
    try:
        os.chdir(folder)
        try:
            function, arguments = pickle.loads(call)
        except (AttributeError, ImportError) as error:
            raise InputError(
                f"another process cannot import the planner ({error}); name it as FILE.py:function"
            ) from None
        return function(*arguments)
    except ChainshiftError as error:
        return error
    except Exception as error:
        return ChainshiftError(f"the planner failed: {type(error).__name__}: {error}")
