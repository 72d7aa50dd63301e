import socket
from contextlib import suppress

from chainshift.vnfs.monitor import Monitor
from chainshift.vnfs.runtime import loop
from chainshift.vnfs.runtime.element import Element


def test_a_frame_that_finds_the_socket_full_waits_for_room(monkeypatch):
    wire, kernel = socket.socketpair(type=socket.SOCK_DGRAM)
    frames, taken, waits = [number.to_bytes(100) for number in range(2000)], [], []

    def take_up(*arguments):
        waits.append(arguments)
        with suppress(BlockingIOError):
            while True:
                taken.append(kernel.recv(100, socket.MSG_DONTWAIT))

    monkeypatch.setattr(loop.select, "select", take_up)
    with wire, kernel:
        sender = loop.Loop(Element(Monitor()), kernel, wire)
        for frame in frames:
            sender._send(frame)
        assert waits
        take_up()
    assert taken == frames
