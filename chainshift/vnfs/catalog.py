"""Finding a function's class: built in, in a user's file, or behind an entry point."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from zlib import crc32

from chainshift.vnfs.function import Function

BUILT_IN = {name: f"chainshift.vnfs.{name}:{name.title()}" for name in ("firewall", "nat", "ids", "monitor", "balancer")}
ENTRY_POINTS = "chainshift.functions"


def installed() -> dict[str, str]:
    """Every name that needs no file, with its `module:Class`."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINTS)} | BUILT_IN


def resolve(code: str) -> type[Function]:
    """`code` is a name, or FILE.py, or FILE.py:Class. Raises ValueError with the cause."""
    if code.endswith(".py"):
        return _class_in(_run_file(Path(code)), "")
    where, _, name = code.rpartition(":")
    if where.endswith(".py"):
        return _class_in(_run_file(Path(where)), name)
    target = BUILT_IN.get(code) or installed().get(code)
    if target is None:
        raise ValueError(f'no function "{code}". Name a file such as my.py, or one of: {", ".join(installed())}.')
    return import_class(target)


def import_class(target: str) -> type[Function]:
    module, _, name = target.partition(":")
    try:
        imported = importlib.import_module(module)
    except Exception as error:
        raise ValueError(f"cannot import {module}: {type(error).__name__}: {error}") from error
    return _class_in(imported, name)


def check(code: str, options: dict[str, object]) -> None:
    """Raises ValueError unless the function loads and takes these options."""
    kind = resolve(code)
    try:
        kind(**options)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"{kind.__name__} cannot be set up: {type(error).__name__}: {error}") from error


def _run_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    spec = importlib.util.spec_from_file_location(f"chainshift_function_{crc32(bytes(path.resolve())):x}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} does not load: {type(error).__name__}: {error}") from error
    return module


def _class_in(module: ModuleType, name: str) -> type[Function]:
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Function) and (name or value.__module__ == module.__name__)
    }
    if name and name not in classes:
        raise ValueError(f'{module.__file__} has no Function class "{name}"')
    if not classes:
        raise ValueError(f"{module.__file__} defines no subclass of chainshift.vnfs.Function")
    if not name and len(classes) > 1:
        raise ValueError(f"{module.__file__} defines {', '.join(classes)}. Name one, as in FILE.py:{min(classes)}.")
    kind = classes[name or min(classes)]
    if kind.process is Function.process:
        raise ValueError(f"{kind.__name__} has no `process` method")
    return kind
