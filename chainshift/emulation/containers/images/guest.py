"""The container of the image itself."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import docker

from chainshift.emulation.containers.assembly import SHELL, shared_objects
from chainshift.emulation.containers.command import Command, Interrupted, is_interrupted
from chainshift.emulation.containers.docker_engine import Container, engine_errors
from chainshift.emulation.machine.workspace import Workspace
from chainshift.model.chain import Image
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError
from chainshift.model.spelling import significant
from chainshift.vnfs.function import Site

COMMAND_SECONDS = 30
SETTLE_SECONDS = scaled(2)
_CALM_LOOKS, _LOOK_SECONDS = 5, 0.01
_TOOLS = "/.chainshift"


class Guest(Container):
    def __init__(self, image: Image, title: str, engine: docker.APIClient, workspace: Workspace) -> None:
        super().__init__(engine, workspace)
        self._image, self._title = image, title
        self.command_seconds = scaled(image.timeout or COMMAND_SECONDS)

    def check_image(self) -> None:
        with engine_errors(f"look for the image {self._image.name}"):
            try:
                self.engine.inspect_image(self._image.name)
            except docker.errors.NotFound:
                raise TestbedError(f"Docker has no image {self._image.name}. Build or pull it first.") from None

    def start_beside(self, holder: Container, site: Site) -> None:
        """In the holder's network. Returns when it is ready for packets."""
        image = self._image
        binds = [*_borrowed_shell()[1], *(image.volumes or ())]
        addresses = {"CHAINSHIFT_SOURCE": site.source, "CHAINSHIFT_SINK": site.sink, "CHAINSHIFT_ADDRESS": site.own}
        self.start(
            image.name,
            list(image.command) if image.command else None,
            {"cap_add": list(image.capabilities), "network_mode": f"container:{holder.id}", "binds": binds},
            entrypoint=None if image.entrypoint is None else list(image.entrypoint) or [""],
            environment=addresses | (image.environment or {}),
        )
        try:
            self._await_ready(image.ready) if image.ready else self._await_calm()
        except Interrupted:
            raise
        except TestbedError as error:
            self.check()
            log = self.output(40).strip()[-2000:]
            raise TestbedError(f"{error}" + f". The image's log ends:\n{log}" * bool(log)) from None
        self.check()

    def command(self, words: Sequence[str]) -> Command:
        return Command(self, _borrowed_shell()[0], words, self._title)

    def check(self) -> None:
        if not self.pid or _tasks(self.pid) is None:
            raise TestbedError(f"{self._title} died. Its log ends:\n{self.last_words()[-2000:]}")

    def last_words(self) -> str:
        log = self.log().rstrip()
        with suppress(TestbedError), engine_errors("inspect a container"):
            if not (state := self.engine.inspect_container(self.id)["State"])["Running"]:
                log += f"\nThe image's command ended, with status {state['ExitCode']}."
        return log.lstrip()

    def _await_ready(self, words: Sequence[str]) -> None:
        deadline = time.monotonic() + self.command_seconds
        failure: TestbedError | None = None
        while (seconds := deadline - time.monotonic()) > 0 or not failure:
            self.check()
            try:
                self.command(words).output(seconds if failure else self.command_seconds)
                return
            except Interrupted:
                raise
            except TestbedError as error:
                if time.monotonic() < deadline or not failure:  # the last try may have had next to no time
                    failure = error
                time.sleep(_LOOK_SECONDS)
        raise TestbedError(f"not ready after {significant(self.command_seconds, 3)} s: {failure}")

    def _await_calm(self) -> None:
        """With no `ready` to ask, it counts as set up once all its processes sleep. A failing one has ended by then."""
        deadline, calm, before = time.monotonic() + SETTLE_SECONDS, 0, None
        while calm < _CALM_LOOKS and time.monotonic() < deadline and not is_interrupted():
            if (tasks := _tasks(self.pid)) is None:
                return
            calm = calm + 1 if tasks == before and set(tasks.values()) <= {"S", "Z"} else 0
            before = tasks
            time.sleep(_LOOK_SECONDS)


def _tasks(pid: int) -> dict[str, str] | None:
    """The state of each thread in that process's container, or None if it has ended."""
    found = {}
    with suppress(OSError):
        for path in Path(f"/proc/{pid}/root/proc").glob("[0-9]*/task/*/stat"):
            with suppress(OSError):
                found[path.parent.name] = path.read_bytes().rpartition(b")")[2].split()[0].decode()
    return found if Path(f"/proc/{pid}/root/proc/1").exists() else None


@cache
def _borrowed_shell() -> tuple[list[str], list[str]]:
    """This machine's shell, since an image may have none: the words that start it there, and the mounts for that."""
    shell = Path(SHELL).resolve()
    files = {path.name: path.resolve() for path in shared_objects([shell])}
    loaders = [f"{_TOOLS}/{name}" for name in files if name.startswith("ld")]
    start = [loaders[0], "--library-path", _TOOLS] if loaders else []
    return [*start, f"{_TOOLS}/sh"], [f"{path}:{_TOOLS}/{name}:ro" for name, path in {**files, "sh": shell}.items()]
