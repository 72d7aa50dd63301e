"""The page of one run or simulation, and of several overlaid."""

from collections.abc import Mapping

from chainshift.experiments.report import run_tables, verdict
from chainshift.experiments.report.content import count
from chainshift.experiments.report.delay_figures import Run, draw_delays
from chainshift.experiments.report.delays import reduce_packets
from chainshift.experiments.report.load_figures import draw_loads, draw_peak_loads
from chainshift.experiments.report.migration_figures import draw_timeline
from chainshift.experiments.report.network_figures import draw_network
from chainshift.experiments.report.page import Listing, Mark, Page, Section
from chainshift.experiments.results import Result


def run_page(name: str, result: Result) -> Page:
    summary, scenario = result.summary, result.scenario
    basis, runs = run_tables.basis_of(summary), {name: summary}
    stamp = _stamp(basis, runs)
    delay_figures = draw_delays([Run(name, summary, reduce_packets(result))], stamp)
    loads = draw_loads(summary, scenario.planner.max_load, "planned, simulated" if summary["simulated"] else "planned")
    return Page(
        title=name,
        subtitle=f"{count(len(summary['chains']), 'chain')} on {count(len(scenario.topology.nodes), 'node')}, "
        f"{count(len(summary['intervals']), 'interval')} of {scenario.run.interval:g} s, planner {summary['planner']}",
        bases=[basis],
        alerts=verdict.alerts(summary),
        verdicts=verdict.verdicts(summary),
        sections=[
            Section("Chains", run_tables.chains(runs, basis)),
            Section("Warnings", run_tables.warnings(runs)),
            Section("Network", draw_network(scenario, summary, basis)),
            Section("Delay", [*delay_figures, *run_tables.intervals(summary), *run_tables.drops(summary)]),
            Section("Load", [*loads, *run_tables.plans(summary)]),
            Section("Migrations", [*draw_timeline(summary, stamp), *run_tables.migrations(runs, basis)]),
        ],
        record=run_tables.record(summary),
    )


def _stamp(basis: str, runs: Mapping[str, run_tables.Summary]) -> str:
    """An exported figure leaves the verdict behind, so it carries the doubt itself."""
    return basis + ", not trusted" * any(not summary["trusted"] for summary in runs.values())


def overlay_page(results: Mapping[str, Result]) -> Page:
    summaries = {name: result.summary for name, result in results.items()}
    bases = sorted({run_tables.basis_of(summary) for summary in summaries.values()})
    basis = " and ".join(bases)
    runs = [Run(name, result.summary, reduce_packets(result)) for name, result in results.items()]
    answers = {name: verdict.verdicts(summary) for name, summary in summaries.items()}
    verdicts = Listing(
        "",
        basis,
        ["run", "figures", *(answer.question for answer in next(iter(answers.values())))],
        [
            [name, run_tables.basis_of(summaries[name]), *(Mark(one.answer, one.tone) for one in three)]
            for name, three in answers.items()
        ],
    )
    records = [run_tables.record(summary) for summary in summaries.values()]
    same = {key: value for key, value in records[0].items() if all(other[key] == value for other in records)}
    different = [[key, *(record[key] for record in records)] for key in records[0] if key not in same]
    return Page(
        title=f"{len(results)} runs compared",
        subtitle=", ".join(results),
        bases=bases,
        alerts=[f"{name}: {alert}" for name, summary in summaries.items() for alert in verdict.alerts(summary)],
        sections=[
            Section("Verdict", [verdicts, *run_tables.chains(summaries, basis)]),
            Section("Warnings", run_tables.warnings(summaries)),
            Section("Delay", draw_delays(runs, _stamp(basis, summaries))),
            Section("Load", [draw_peak_loads(summaries)]),
            Section("Migrations", run_tables.migrations(summaries, basis)),
            Section("Differing settings", [Listing("", "", ["", *results], different)] if different else []),
        ],
        record=same,
    )
