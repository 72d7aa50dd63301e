"""The `chainshift` command. Each command's module imports what is heavy only when it runs."""

import re
import sys
from typing import Annotated

import typer

from chainshift.model.errors import ChainshiftError

app = typer.Typer(
    help="A testbed for live migration of service function chains.\n\nExample: sudo chainshift demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in ():
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"chainshift {version('chainshift')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's text cannot steer the terminal."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="chainshift")
    except ChainshiftError as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:  # a full disk or a forbidden folder is no bug of ours
        if error.filename is None:
            raise
        print(printable(f"{error.filename}: {error.strerror}."), file=sys.stderr)
        sys.exit(1)
