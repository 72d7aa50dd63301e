"""The files that a scenario names, found from the scenario's own folder."""

import os
import re
from pathlib import Path

from chainshift.model.errors import InputError
from chainshift.topologies.text import missing_file

_CODE = re.compile(r"(.+\.py)(:\w+)?", re.DOTALL)


def existing_file(written: str, folder: Path) -> Path:
    """A path written on Windows, with backslashes, is found too."""
    paths = [folder / os.path.expanduser(text) for text in (written, written.replace("\\", "/"))]
    for path in paths:
        if os.path.isfile(path):
            return path
    raise InputError(f"{paths[1]} is a folder, not a file." if os.path.isdir(paths[1]) else missing_file(paths[1]))


def located_code(reference: str, folder: Path) -> str:
    """FILE.py[:NAME] with the file's absolute path. Any other reference is a name, and stays as it is."""
    match = _CODE.fullmatch(reference)
    return os.path.abspath(existing_file(match[1], folder)) + (match[2] or "") if match else reference
