"""The page of `downtime`."""

from dataclasses import replace

from chainshift.report.downtime_outcome import outcome_of
from chainshift.report.figures.charts import draw_chart
from chainshift.report.pages.page import Listing, Page, Section, Verdict, unfinished
from chainshift.results.content import count, show
from chainshift.results.downtime import FIGURE, MOVES, DowntimeRecord, MeasuredMove


def downtime_page(record: DowntimeRecord) -> Page:
    outcome = outcome_of(record)
    return Page(
        title=outcome.title,
        subtitle=f"{FIGURE} has the figure for a paper, and {MOVES} a row for each move.",
        bases=["measured"],
        alerts=unfinished("measurement", record.status, count(len(record.moves), "move"), record.error),
        verdicts=_verdicts(record),
        sections=[
            Section("Warnings", record.warnings),
            Section("Figures", list(map(draw_chart, outcome.charts))),
            Section("Table", list(map(Listing.of, outcome.tables))),
            Section("Set-up", outcome.notes),
        ],
        record={
            "status": record.status,
            "started": record.started,
            "took": f"{record.seconds:.0f} s",
            **record.setting,
        },
    )


def _verdicts(record: DowntimeRecord) -> list[Verdict]:
    modes = dict.fromkeys(move.mode for move in record.moves)
    answers = [_verdict(mode, [move for move in record.moves if move.mode == mode], record.bound_ms) for mode in modes]
    if record.trusted:
        return answers
    doubt = Verdict("Can the figures be trusted?", "bad", "No", ["The reasons are under Warnings."])
    return [*(replace(answer, tone="neutral") if answer.tone == "good" else answer for answer in answers), doubt]


def _verdict(mode: str, moves: list[MeasuredMove], bound_ms: float) -> Verdict:
    question = f"Did {mode} moves keep the bound of {show(bound_ms)} ms?"
    downtimes = [move.downtime_ms for move in moves if move.outcome == "done" and move.downtime_ms is not None]
    lost, sent = sum(move.lost for move in moves), sum(move.sent for move in moves)
    details = [f"{lost:,} of {count(sent, 'packet')} lost."]
    if not downtimes:
        return Verdict(question, "bad", "None was done", details)
    details.insert(0, f"Longest downtime {show(max(downtimes))} ms.")
    if late := sum(downtime > bound_ms for downtime in downtimes):
        return Verdict(question, "caution", f"{len(downtimes) - late} of {len(downtimes)} did", details)
    if any(move.flows_broken != 0 for move in moves):
        return Verdict(question, "caution", "Yes, but state was lost", details)
    return Verdict(question, "caution" if lost else "good", "Yes", details)
