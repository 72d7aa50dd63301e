"""A run's own copy of the runtime and of the users' functions, which every container mounts."""

import compileall
import shutil
import sys
from pathlib import Path
from typing import Any

from chainshift import vnfs
from chainshift.model.errors import InputError
from chainshift.model.scenario import Scenario
from chainshift.vnfs import catalog

MOUNT = "/chainshift/code"


def stage(folder: Path, scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Copy the code. Returns, for each function of the scenario that has some, where an instance finds it."""
    _copy(Path(vnfs.__file__).parent, folder / "chainshift" / "vnfs")
    (folder / "chainshift" / "__init__.py").touch()
    found: dict[str, dict[str, Any]] = {}
    for number, name in enumerate(sorted({name for chain in scenario.chains.values() for name in chain.functions})):
        function = scenario.function(name)
        if function.image:
            continue
        code = function.code or name
        try:
            kind = catalog.resolve(code)
        except ValueError as error:
            raise InputError(f"function {name}: {error}") from None
        if ".py:" in code or code.endswith(".py"):
            _copy(Path(code.rpartition(".py")[0] + ".py"), folder / f"function{number}.py")
            found[name] = {"file": f"{MOUNT}/function{number}.py{code.rpartition('.py')[2]}"}
            continue
        found[name] = {"class": f"{kind.__module__}:{kind.__name__}"}
        if (top := kind.__module__.partition(".")[0]) != "chainshift":
            module = sys.modules[top]
            source = Path(module.__path__[0] if hasattr(module, "__path__") else str(module.__file__))
            _copy(source, folder / source.name)
    compileall.compile_dir(folder, quiet=2)
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o755)  # instances run as nobody
    return found


def _copy(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(source, target)
