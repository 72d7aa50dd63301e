"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled one, such as demo.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help='Change a key of the scenario: chains.video.rate="400 pps". May be repeated.'
    ),
]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder to write. Default: a new one under results/.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace a result that the folder holds.")]
MarkdownOption = Annotated[bool, typer.Option("--markdown", help="Print the tables as Markdown.")]
