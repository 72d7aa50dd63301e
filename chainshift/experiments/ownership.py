"""Hands what root writes to the user who called sudo."""

import os
from contextlib import suppress
from pathlib import Path


def make_folder(folder: Path) -> None:
    """With any missing parents. Only the folders made here change hands."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        _give(path)


def hand_back(*paths: Path) -> None:
    """Files, and folders with all that they hold. Name only what this run wrote. Links are not followed."""
    for path in paths:
        _give(path)
        if not path.is_symlink():
            for folder, folders, files in os.walk(path):
                for name in (*folders, *files):
                    _give(Path(folder, name))


def _give(path: Path) -> None:
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if os.geteuid() == 0 and user.isdigit() and group.isdigit():
        with suppress(OSError):  # a VM's shared folder has no owners
            if path.lstat().st_uid == 0:
                os.lchown(path, int(user), int(group))
