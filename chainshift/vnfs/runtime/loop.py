"""The loop that drives an element: frames, timers, the state channel and the controller's calls."""

import select
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress

from chainshift.vnfs.runtime import control
from chainshift.vnfs.runtime.channel import Channel
from chainshift.vnfs.runtime.element import Element
from chainshift.vnfs.runtime.wire import nsh

BURST = 64  # frames read or sent before the other work gets a turn
MAX_FRAME_BYTES = 2048
CLOSE_NS = 100_000
DOZE_SECONDS = 0.5  # the socket has room for all that can come in this time
SLOW_SECONDS = 0.005  # with services so long, frames may wait until the queue is empty, and then share warm caches
ROOM_SECONDS = 1.0  # the longest wait for room to send
_FAR_NS = 1 << 62
_TIMESPEC = struct.Struct("ll")
_TIMESTAMP_SPACE = socket.CMSG_SPACE(_TIMESPEC.size)


def earliest(*instants_ns: int | None) -> int | None:
    return min([instant for instant in instants_ns if instant is not None], default=None)


class Loop:
    def __init__(self, element: Element, controller: socket.socket, wire: socket.socket) -> None:
        self.element = element
        self._controller, self._wire = controller, wire
        self._channel: Channel | None = None
        self._readers: dict[int, Callable[[], None]] = {
            wire.fileno(): self._read_frames,
            controller.fileno(): self._answer,
        }
        self._overflows = self._read_ns = 0
        self._dozed = 0.0  # seconds since the wire was last emptied
        wire.setblocking(False)

    def run(self) -> None:
        """Until the controller goes away. At low rates the caches are cold, so every step of this loop counts."""
        readers, poll = self._readers, select.epoll()
        for descriptor in readers:
            poll.register(descriptor, select.EPOLLIN)
        while True:
            wake_ns = self._do_what_is_due()
            if wake_ns is None and not self._channel:
                for descriptor, _ in poll.poll(-1, len(readers)):
                    readers[descriptor]()
            else:
                self._wait(None if wake_ns is None else max(wake_ns - time.monotonic_ns(), 0) / 1e9)

    def _wait(self, seconds: float | None) -> None:
        """By `select`, which unlike epoll waits for fractions of a millisecond."""
        sources, element = [*self._readers], self.element
        if (channel := self._channel) and not channel.fault:
            sock = channel.sock.fileno()
            readable, writable, _ = select.select([*sources, sock], [sock] * channel.wants_to_write(), (), seconds)
            if writable:
                channel.on_writable()
            if sock in readable:
                readable.remove(sock)
                channel.on_readable(time.monotonic_ns())
        elif seconds and element.queue and self._dozed + seconds < DOZE_SECONDS and element.server.is_private:
            # What comes now leaves after the whole queue, and the kernel notes when it came. So it need not wake us.
            readable = select.select(sources[1:], (), (), seconds)[0]
            self._do_what_is_due()
            self._dozed += seconds
            if readable or not element.queue or seconds < SLOW_SECONDS:
                self._read_frames(BURST)
        else:
            readable = select.select(sources, (), (), seconds)[0]
        for descriptor in readable:
            self._readers[descriptor]()

    def _do_what_is_due(self) -> int | None:
        """Returns when to come back."""
        element, now_ns = self.element, time.monotonic_ns()
        wake_ns = element.server.keep_pace(now_ns)
        if self._channel or element.gates[0].held or element.gates[1].held:
            wake_ns = earliest(wake_ns, self._tend_move())
            now_ns = time.monotonic_ns()
        queue, left = element.queue, BURST
        while queue:
            if queue[0][0] > now_ns or not left:
                return queue[0][0] if wake_ns is None or queue[0][0] < wake_ns else wake_ns
            self._send(queue.popleft()[1])
            left -= 1
        element.room = 0
        return wake_ns

    def _tend_move(self) -> int | None:
        wake_ns = None
        if channel := self._channel:
            channel.flush()
            wake_ns = channel.end.step(time.monotonic_ns())
            channel.flush()
        for gate in self.element.gates:
            gate.expire(time.monotonic_ns())
        return earliest(wake_ns, *(gate.deadline_ns() for gate in self.element.gates))

    def _send(self, frame: bytes) -> None:
        try:
            self._wire.send(frame)
        except BlockingIOError:  # the kernel has put off the frames before this one
            select.select((), [self._wire], (), ROOM_SECONDS)
            with suppress(OSError):
                self._wire.send(frame)
        except OSError:
            return  # the next element counts it, from the gap

    def _burst(self, now_ns: int) -> int:
        """How much to read. Finding a socket empty costs as much as a frame, so look only where frames come close."""
        before_ns, self._read_ns = self._read_ns, now_ns
        return BURST if now_ns - before_ns < CLOSE_NS or self._channel else 1

    def _read_frames(self, most: int = 0) -> None:
        now_ns, element = time.monotonic_ns(), self.element
        most, server = most or self._burst(now_ns), element.server
        # The kernel stamps arrivals with the wall clock. Using them keeps timer error out of the service model.
        is_timed = server.is_paced or not server.is_private
        offset_ns = time.time_ns() - time.monotonic_ns() if is_timed else 0
        self._dozed = 0.0
        for _ in range(most):
            try:
                if is_timed:
                    frame, ancillary, _, _ = self._wire.recvmsg(MAX_FRAME_BYTES, _TIMESTAMP_SPACE)
                    seconds, nanoseconds = _TIMESPEC.unpack(ancillary[0][2])
                    now_ns = min(seconds * 1_000_000_000 + nanoseconds - offset_ns, time.monotonic_ns())
                else:
                    frame = self._wire.recv(MAX_FRAME_BYTES)
            except OSError:
                return
            if len(frame) >= nsh.HEADER_BYTES:
                element.receive(frame, now_ns)
        if most > 1:  # more may be waiting
            self._read_ns, self._dozed = _FAR_NS, DOZE_SECONDS

    def _answer(self) -> None:
        call: control.Call = control.receive(self._controller)[0]
        control.send(self._controller, call.on(self))
