"""The phases of each migration on a timeline, beside its downtime."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from chainshift.experiments.report.content import show
from chainshift.experiments.report.drawing import (
    GREY,
    INK,
    LETTER,
    RED,
    Drawing,
    colour,
    few_ticks,
    label,
    name_axes,
    panels,
)

MOST_MIGRATIONS = 60
BAR = 0.6
PHASES = ("start", "connect", "copy", "paths", "handover", "reroute", "drain", "retire")


def draw_timeline(summary: dict[str, Any], basis: str) -> list[Drawing]:
    moves = summary["migrations"][:MOST_MIGRATIONS]
    if not moves:
        return []
    phases = list(
        dict.fromkeys(phase for move in moves for phase in sorted(move["phases_ns"], key=move["phases_ns"].get))
    )
    key: list[tuple[Artist, str]] = [(Patch(color=_tone(phase)), label(phase)) for phase in phases]
    key.append((Line2D([], [], color=RED, marker="|", markersize=9, linestyle="none"), "downtime bound"))
    names = [_name(move) for move in moves]
    margins = (0.25 + LETTER * max(map(len, names)), 0.05, 0.5)
    figure, (timeline,) = panels(1, basis, height=max(0.6, 0.24 * len(moves)), margins=margins, key=key)
    box = timeline.get_position()
    timeline.set_position(box.shrunk(0.68, 1))
    downtimes = figure.add_axes((box.x0 + 0.72 * box.width, box.y0, 0.27 * box.width, box.height))

    for phase in sorted(phases, key=lambda phase: phase == "downtime"):  # it lies inside the handover, so on top
        _plot_phase(timeline, moves, phase, _tone(phase), summary["slowdown"])
    _plot_downtimes(downtimes, moves, summary["chains"])
    for plot, ticks in ((timeline, 7), (downtimes, 4)):
        plot.set_ylim(len(moves) - 0.4, -0.6)
        plot.grid(False, axis="y")
        few_ticks(plot.xaxis, ticks)
    timeline.set_xlim(left=0)
    timeline.set_yticks(range(len(moves)), names)
    downtimes.set_yticks([])
    name_axes(timeline, "time since the migration began (ms)")
    name_axes(downtimes, "downtime (ms)")
    caption = "In real time, whatever the slowdown. A phase too short to see is drawn as a thin line."
    if len(summary["migrations"]) > len(moves):
        caption += f" These are the first {len(moves)} of {len(summary['migrations'])} migrations."
    return [Drawing("Phases of each migration", figure, caption)]


def _tone(phase: str) -> str:
    """The same in every report."""
    return colour(PHASES.index(phase)) if phase in PHASES else INK if phase == "downtime" else GREY


def _name(move: dict[str, Any]) -> str:
    outcome = "" if move["outcome"] == "done" else f" ({move['outcome']})"
    return (
        f"{label(move['chain'], 16)}, hop {move['hop']}: {label(move['from'], 12)} → {label(move['to'], 12)}{outcome}"
    )


def _plot_phase(plot: Axes, moves: list[dict[str, Any]], phase: str, tone: str, slowdown: float) -> None:
    spans = []
    for row, move in enumerate(moves):
        if phase in move["phases_ns"]:
            began = min(start for start, _ in move["phases_ns"].values())
            spans.append((row, *((instant - began) * slowdown / 1e6 for instant in move["phases_ns"][phase])))
    rows, starts, ends = zip(*spans, strict=True)
    plot.barh(rows, [end - start for _, start, end in spans], BAR, starts, color=tone)
    plot.vlines(ends, [row - BAR / 2 for row in rows], [row + BAR / 2 for row in rows], color=tone, linewidth=1.5)


def _plot_downtimes(plot: Axes, moves: list[dict[str, Any]], chains: dict[str, Any]) -> None:
    bounds = [chains[move["chain"]]["max_downtime_ms"] for move in moves]
    downtimes = [move["downtime_ms"] or 0 for move in moves]
    plot.barh(range(len(moves)), downtimes, BAR, color=INK)
    plot.plot(bounds, range(len(moves)), "|", color=RED, markersize=12, markeredgewidth=1.5)
    for row, move in enumerate(moves):
        text = "none measured" if move["downtime_ms"] is None else show(float(f"{move['downtime_ms']:.3g}"))
        plot.text(downtimes[row], row, f"\N{NO-BREAK SPACE}{text}", va="center", size=7.5, color=INK)
    plot.set_xlim(0, 1.25 * max(*bounds, *downtimes) or 1)
