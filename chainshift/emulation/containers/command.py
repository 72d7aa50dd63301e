"""A command in a container, which can be started ahead of the moment at which it is to run."""

import os
import secrets
import selectors
import shlex
import signal
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from subprocess import CompletedProcess

from chainshift.emulation.containers.docker_engine import Container, engine_errors
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError
from chainshift.model.spelling import significant

START_SECONDS = scaled(60)
MOST_OUTPUT_BYTES = 1 << 30
_FRAME = struct.Struct("!B3xI")  # Docker's: the stream, and the size
_STDOUT, _STDERR = 1, 2
_TICK_SECONDS = 0.1
_STATUS_DIGITS = 3
# It prints nothing until it is spoken to: Docker's SDK would swallow output that came with the HTTP headers.
# It reports the status itself, since Docker takes tens of milliseconds to learn it.
# The mark that ends the output is in two halves, or a listing of processes would have it.
_SCRIPT = """_end={0}''{1}; read -r _ && printf $_end && read -r _ || exit
(exec "$@"); printf $_end%03d $?; printf $_end >&2"""


class Interrupted(TestbedError):
    pass


class Command:
    """Making one pays for `docker exec`, and leaves a shell waiting in the container. `run` it once, or `close` it."""

    def __init__(self, container: Container, shell: Sequence[str], words: Sequence[str], place: str) -> None:
        self.words, self._engine = list(words), container.engine
        self._name = f"`{shlex.join(words)}` in {place}"
        self._end = secrets.token_hex(16).encode()
        self._unread, self._output = bytearray(), {_STDOUT: bytearray(), _STDERR: bytearray()}
        self._ends: dict[int, int] = {}  # by stream, where the command's own output stops
        script = _SCRIPT.format(self._end[:16].decode(), self._end[16:].decode())
        with engine_errors(f"run {self._name}"):
            self._job = self._engine.exec_create(container.id, [*shell, "-c", script, "sh", *words], stdin=True)
            self._stream = self._engine.exec_start(self._job, socket=True)
        self._sock: socket.socket = self._stream._sock
        self._sock.setblocking(False)
        self._exchange(b"\n", lambda: _STDOUT in self._ends, START_SECONDS, "start")
        self._output[_STDOUT].clear()
        self._ends.clear()

    def run(self, seconds: float, feed: bytes = b"") -> CompletedProcess[bytes]:
        """Raises TestbedError, and ends the command, after so many seconds or on Ctrl-C."""
        self._exchange(b"\n" + feed, self._has_ended, seconds, "end", is_last=True)
        self.close()
        output, complaint = (bytes(self._output[stream][: self._ends[stream]]) for stream in (_STDOUT, _STDERR))
        at = self._ends[_STDOUT] + len(self._end)
        return CompletedProcess(self.words, int(self._output[_STDOUT][at : at + _STATUS_DIGITS]), output, complaint)

    def output(self, seconds: float, feed: bytes = b"") -> bytes:
        """Run it. Any status but 0 is an error."""
        done = self.run(seconds, feed)
        if done.returncode:
            said = (done.stderr or done.stdout)[-1000:].decode(errors="replace").strip()
            raise TestbedError(f"{self._name} failed, with status {done.returncode}: {said}".removesuffix(": "))
        return done.stdout

    def close(self) -> None:
        with suppress(OSError):
            self._sock.shutdown(socket.SHUT_RDWR)
        self._stream._response.close()
        self._sock.close()

    def _has_ended(self) -> bool:
        status_ends = self._ends.get(_STDOUT, 0) + len(self._end) + _STATUS_DIGITS
        return len(self._ends) == len(self._output) and len(self._output[_STDOUT]) >= status_ends

    def _exchange(
        self, feed: bytes, is_done: Callable[[], bool], seconds: float, aim: str, is_last: bool = False
    ) -> None:
        """Writes and reads in turn, since a command may print before it has read all."""
        deadline, unsent = time.monotonic() + seconds, memoryview(feed)
        try:
            with selectors.PollSelector() as selector:
                selector.register(self._sock, selectors.EVENT_READ | selectors.EVENT_WRITE)
                while not is_done():
                    if is_interrupted():
                        raise Interrupted(f"{self._name} was interrupted")
                    if time.monotonic() > deadline:
                        raise TestbedError(f"{self._name} did not {aim} within {significant(seconds, 3)} s")
                    for _, events in selector.select(_TICK_SECONDS):
                        if events & selectors.EVENT_READ:
                            self._read()
                        if events & selectors.EVENT_WRITE and not (unsent := self._write(unsent, is_last)):
                            selector.modify(self._sock, selectors.EVENT_READ)
        except BaseException:
            self._kill()
            self.close()
            raise

    def _write(self, data: memoryview, is_last: bool) -> memoryview:
        """Returns what is left."""
        try:
            data = data[self._sock.send(data) :]
            if is_last and not data:
                self._sock.shutdown(socket.SHUT_WR)
        except BlockingIOError:
            pass
        except OSError:  # it need not read
            return data[:0]
        return data

    def _read(self) -> None:
        try:
            data = self._sock.recv(1 << 20)
        except ConnectionError:
            data = b""
        if not data:
            said = b"".join(self._output.values())[-1000:].decode(errors="replace").strip()
            raise TestbedError(f"{self._name} was cut short: {said or 'its container has stopped'}")
        unread = self._unread
        unread += data
        while len(unread) >= _FRAME.size:
            stream, size = _FRAME.unpack_from(unread)
            if len(unread) < _FRAME.size + size:
                break
            self._keep(_STDOUT if stream == _STDOUT else _STDERR, unread[_FRAME.size : _FRAME.size + size])
            del unread[: _FRAME.size + size]

    def _keep(self, stream: int, data: bytearray) -> None:
        output = self._output[stream]
        output += data
        if len(output) > MOST_OUTPUT_BYTES:
            raise TestbedError(f"{self._name} printed more than {MOST_OUTPUT_BYTES >> 20} MiB")
        if (at := output.find(self._end, -len(data) - len(self._end))) >= 0:
            self._ends.setdefault(stream, at)

    def _kill(self) -> None:
        with suppress(TestbedError, ProcessLookupError), engine_errors("end a command"):
            job = self._engine.exec_inspect(self._job)
            if job["Running"] and job["Pid"]:
                os.killpg(job["Pid"], signal.SIGKILL)  # Docker gives each command a session of its own


def is_interrupted() -> bool:
    """Whether the main thread has met Ctrl-C, and waits for this one. No signal reaches any other thread."""
    if threading.current_thread() is threading.main_thread():
        return False
    handled: object = sys._current_exceptions().get(threading.main_thread().ident or 0)
    error = handled[1] if isinstance(handled, tuple) else handled  # a tuple before Python 3.12
    return isinstance(error, KeyboardInterrupt)
