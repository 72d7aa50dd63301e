"""An Open vSwitch with daemons of its own. A shared daemon would poll every port for every packet."""

import ctypes
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import mininet.node

from chainshift.emulation.machine.interfaces import BUFFER_BYTES
from chainshift.emulation.machine.janitor import open_process
from chainshift.emulation.machine.namespaces import network_of
from chainshift.emulation.machine.worker import SO_RCVBUFFORCE, enlarge
from chainshift.emulation.machine.workspace import Workspace
from chainshift.emulation.substrate.nodes import Node
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError

START_SECONDS = scaled(120)
_PIDFD_GETFD = 438  # the same on every architecture
_SOL_NETLINK, _NETLINK_LISTEN_ALL_NSID = 270, 8
_SETTINGS = {
    "n-handler-threads": 1,
    "n-revalidator-threads": 1,
    "stats-update-interval": 3_600_000,  # writing them to the database holds packets up
    "max-idle": 3_600_000,  # in the kernel, packets can overtake one that finds its cached flow gone
}


def has_kernel_datapath(workspace: Workspace) -> bool:
    try:
        workspace.run(["unshare", "--net", "ovs-dpctl", "add-dp", "trial"])
    except TestbedError:
        return False
    return True


class Switch(Node, mininet.node.Switch):
    def __init__(self, name: str, workspace: Workspace, **parameters: Any) -> None:
        self.folder = workspace.folder / name
        self.folder.mkdir()
        self.openflow_socket = self.folder / f"{name}.mgmt"
        self.database_socket = self.folder / "db.sock"
        self.controller_socket = self.folder / "openflow"  # the daemon's own, where the fast path stands at the first
        self.on_start: Callable[[], None] = lambda: None
        self.daemons: list[subprocess.Popen[Any]] = []
        self.is_off = False
        self.is_dozing = False  # the fast path has every frame, and has stopped the daemon's rounds
        super().__init__(name, workspace, **parameters)

    def _popen(self, cmd: list[str], **options: Any) -> subprocess.Popen[Any]:
        return super()._popen(cmd, **{**options, "env": self.environment()})  # so that ovs-ofctl finds this switch

    def launch(self, kernel: bool) -> None:
        """Start the daemons, with every interface as a port."""
        environment = self.environment()
        self.workspace.run(["ovsdb-tool", "create", str(self.folder / "conf.db")], env=environment)
        self._start_database()
        command = ["ovs-vsctl", "--no-wait", "--retry", f"--timeout={START_SECONDS:.0f}", "--", "init"]
        command += ["--", "set", "Open_vSwitch", ".", *(f"other_config:{k}={v}" for k, v in _SETTINGS.items())]
        command += ["--", "add-br", self.name, "--", "set", "Bridge", self.name, "fail_mode=secure"]
        command += [f"datapath_type={'system' if kernel else 'netdev'}", f"other_config:datapath-id={self.dpid}"]
        command += ["other_config:disable-in-band=true"]
        for number, interface in self.intfs.items():
            command += ["--", "add-port", self.name, interface.name]
            command += ["--", "set", "Interface", interface.name, f"ofport_request={number}"]
            command += ["--", "set", "Port", interface.name, "qos=@keep"]
        if self.intfs:
            command += ["--", "--id=@keep", "create", "QoS", "type=linux-noop"]  # or it would remove netem
        self.workspace.run(command, env=environment)
        self._start_forwarding()

    def power_off(self) -> None:
        self.is_off = True
        self.kill_daemons()

    def power_on(self) -> None:
        """With its ports, and with no rules."""
        while self.daemons:
            self.daemons.pop().wait()
        self.database_socket.unlink(missing_ok=True)
        self.openflow_socket.unlink(missing_ok=True)
        self._start_database()
        self._start_forwarding()
        self.is_off = False

    def _start_database(self) -> None:
        self._start_daemon("ovsdb-server", f"--remote=punix:{self.database_socket}")
        self._wait_for(self.database_socket)

    def _start_forwarding(self) -> None:
        self._start_daemon("ovs-vswitchd")
        self._wait_for(self.openflow_socket)
        self.workspace.prioritise(self.daemons[-1].pid)
        _tune_sockets(self.daemons[-1].pid)
        self.controller_socket.unlink(missing_ok=True)
        self.controller_socket.hardlink_to(self.openflow_socket)
        self.on_start()

    def rules(self, counters: bool = False) -> list[str]:
        if counters:
            self.await_round()
        command = ["ovs-ofctl", "-O", "OpenFlow13", "dump-flows", f"unix:{self.openflow_socket}"]
        command.insert(1, "--rsort" if counters else "--no-stats")
        return [line.strip() for line in self.workspace.run(command).splitlines()]

    def await_round(self) -> None:
        """Twice a second the daemon goes through its cached flows, to count their frames and to apply new rules."""
        if not self.is_dozing:
            control = self.folder / f"ovs-vswitchd.{self.daemons[-1].pid}.ctl"
            command = ["ovs-appctl", f"--timeout={scaled(10):.0f}", f"--target={control}", "revalidator/wait"]
            for _ in range(2):  # the first may have begun before the call
                self.workspace.run(command)

    def fault(self) -> str | None:
        crash = self._crash()
        return None if self.is_off else crash

    def _crash(self) -> str | None:
        if any(daemon.poll() is not None for daemon in self.daemons):
            return f"Open vSwitch stopped. Its log ends:\n{(self.folder / 'log').read_text()[-1500:]}"
        return None

    def kill_daemons(self) -> None:
        for daemon in reversed(self.daemons):
            daemon.kill()

    def terminate(self) -> None:
        self.kill_daemons()
        for daemon in self.daemons:
            daemon.wait()
        super().terminate()

    def environment(self) -> dict[str, str]:
        folders = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR")
        return {**os.environ, **dict.fromkeys(folders, str(self.folder))}

    def _start_daemon(self, *command: str) -> None:
        with network_of(self.pid), open(self.folder / "log", "ab") as log:
            quiet = ["-vsyslog:off", "-vconsole:warn"]
            self.daemons.append(self.workspace.spawn([*command, *quiet], env=self.environment(), stderr=log))

    def _wait_for(self, path: Path) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not path.exists():
            if (fault := self._crash()) or time.monotonic() > deadline:
                raise TestbedError(f"switch {self.name} did not start. {fault or ''}")
            time.sleep(0.005)


def _tune_sockets(pid: int) -> None:
    """The daemon has no settings for two things, so reach in and set them.

    Its packet sockets hold about 100 frames. And it listens to the rack's namespace as well as its own, so that
    each container that comes or goes would wake every switch.
    """
    for sock in sockets_of(pid):
        with suppress(OSError):
            if sock.family == socket.AF_PACKET:
                enlarge(sock, SO_RCVBUFFORCE, socket.SO_RCVBUF, BUFFER_BYTES)
            elif sock.family == socket.AF_NETLINK:
                sock.setsockopt(_SOL_NETLINK, _NETLINK_LISTEN_ALL_NSID, 0)


def sockets_of(pid: int) -> Iterator[socket.socket]:
    """Another process's sockets, where the system lets us at them. Each is ours until the next is asked for."""
    syscall = ctypes.CDLL(None).syscall
    process = open_process(pid)
    try:
        for entry in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(FileNotFoundError, PermissionError):
                is_socket = os.readlink(entry).startswith("socket:")
                if is_socket and (copy := syscall(_PIDFD_GETFD, process, int(entry.name), 0)) >= 0:
                    with socket.socket(fileno=copy) as sock:
                        yield sock
    finally:
        os.close(process)
