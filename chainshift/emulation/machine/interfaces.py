"""Interfaces and raw sockets. Call each of these inside a namespace of the run (`namespaces.network_of`)."""

import ctypes
import fcntl
import os
import socket
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from chainshift.emulation.machine.affinity import defers_frames
from chainshift.emulation.machine.worker import SO_SNDBUFFORCE, enlarge, prepare_to_receive
from chainshift.emulation.machine.workspace import Workspace
from chainshift.model.errors import TestbedError
from chainshift.vnfs.runtime.wire import nsh

MTU = 1600  # a host's 1500 bytes, and the chain header
BUFFER_BYTES = 16 << 20  # takes all that a halt or a hold lets go at once
# A core puts off at most 1,000 frames, and drops the rest. They count against their sender's buffer until it takes
# them up. With this one, a sender has to pause after some 80, and so lets `ksoftirqd` run.
DEFERRED_BYTES = 32 << 10
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCETHTOOL, _TUNSETIFF = 0x8913, 0x8914, 0x8946, 0x400454CA
_IFF_UP, _IFF_TUN, _IFF_TAP, _IFF_NO_PI = 0x1, 0x1, 0x2, 0x1000
_SET_OFFLOADS = {"tso": 0x1F, "gso": 0x24, "sg": 0x19, "tx-checksum": 0x17}
_FLAGS_REQUEST = struct.Struct("16sH22x")


def configure(workspace: Workspace, commands: Iterable[str]) -> None:
    workspace.run(["ip", "-batch", "-"], "".join(f"{command}\n" for command in commands))


def set_sysctl(name: str, value: int) -> None:
    """Only the namespace's own settings can be reached this way."""
    Path("/proc/sys/net", name).write_text(str(value))


def turn_ipv6_off() -> None:
    if Path("/proc/sys/net/ipv6").exists():
        set_sysctl("ipv6/conf/all/disable_ipv6", 1)  # for interfaces to come as well


def set_up(name: str, up: bool = True) -> None:
    with socket.socket() as sock:
        _, flags = _FLAGS_REQUEST.unpack(fcntl.ioctl(sock, _SIOCGIFFLAGS, _FLAGS_REQUEST.pack(name.encode(), 0)))
        fcntl.ioctl(sock, _SIOCSIFFLAGS, _FLAGS_REQUEST.pack(name.encode(), flags & ~_IFF_UP | up))


def turn_offloads_off(name: str) -> None:
    """A switch in userspace would forward unfinished checksums and unsplit segments as they are."""
    with socket.socket() as sock:
        for command in _SET_OFFLOADS.values():
            value = (ctypes.c_uint32 * 2)(command, 0)
            fcntl.ioctl(sock, _SIOCETHTOOL, struct.pack("16sP16x", name.encode(), ctypes.addressof(value)))


def virtual_device(name: str, ethernet: bool) -> BinaryIO:
    """A TAP or TUN device, which lasts while some process has the file open."""
    try:
        device = os.fdopen(os.open("/dev/net/tun", os.O_RDWR), "r+b", buffering=0)
    except OSError as error:
        raise TestbedError(f"cannot open /dev/net/tun: {error.strerror}. Try `modprobe tun`.") from None
    fcntl.ioctl(
        device, _TUNSETIFF, _FLAGS_REQUEST.pack(name.encode(), _IFF_NO_PI | (_IFF_TAP if ethernet else _IFF_TUN))
    )
    return device


def chain_socket(interface: str) -> socket.socket:
    """Sends frames, and receives those with a chain header."""
    sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    prepare_to_receive(sock, BUFFER_BYTES)
    enlarge(sock, SO_SNDBUFFORCE, socket.SO_SNDBUF, DEFERRED_BYTES if defers_frames() else BUFFER_BYTES)
    sock.bind((interface, nsh.ETHERTYPE))
    return sock
