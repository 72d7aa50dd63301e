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
SlowdownOption = Annotated[
    float | None,
    typer.Option(
        metavar="K", help="Divide every rate and multiply every delay by K, for a machine that cannot keep up."
    ),
]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder to write. Default: a new one under results/.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace a result that the folder holds.")]
MarkdownOption = Annotated[bool, typer.Option("--markdown", help="Print the tables as Markdown.")]


def with_slowdown(settings: list[str] | None, slowdown: float | None) -> list[str]:
    return [*(settings or ()), *([] if slowdown is None else [f"run.slowdown={slowdown}"])]
