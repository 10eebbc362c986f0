"""The paper's claims beside what the study measured."""

from collections.abc import Iterable, Iterator, Mapping

from rhfs.experiments.comparison import succeeded
from rhfs.experiments.paper.protocol import Protocol, Runs
from rhfs.experiments.paper.tables import TABLE_OF_SIZE, mean_seconds
from rhfs.experiments.tables import Results, column, markdown

_Claim = tuple[str, str, str]  # What is measured, the paper's value, and ours.

_PRINTED_SECONDS = {
    "small": {"vns_pa": "2.1 to 14", "sa": "7.1 to 105"},
    "medium": {"vns_pa": "37 to 205", "sa": "476 to 2,107"},
    "large": {"vns_pa": "400 to 2,741", "sa": "5,373 to 33,238"},
}
_TITLES = {"vns_pa": "VNS-PA", "sa": "SA", "enumeration": "Enumeration"}


def summarise(protocol: Protocol, runs: Runs, tables: Mapping[str, Results]) -> str:
    claims = [
        *_model(tables["table-2"]),
        *_optimality(tables["table-3"]),
        *_against_annealing(tables),
    ]
    rows: Results = [
        dict(zip(("measure", "paper", "rhfs"), claim, strict=True)) for claim in claims
    ]
    done = succeeded(runs.distinct)
    machines = {"{cpu} ({instruction_set}, {cpus} CPUs)".format_map(run.hardware) for run in done}
    methods = _only(
        tables["methods"], "budget method deviation_percent low high evaluations seconds"
    )
    pairs = _only(tables["pairs"], "budget a b wins ties losses z_a z_b p_holm")
    return (
        f"# {protocol.title}\n\n"
        f"rhfs {runs.distinct[0].version} on {'; '.join(sorted(machines))}: {len(done):,} runs of"
        f" one thread, {sum(run.runtime for run in done):,.0f} s in all.\n\n{markdown(rows)}\n"
        f"# The claims under each reading\n\n{markdown(tables['claims'])}\n"
        f"# Equal budgets\n\n{markdown(methods)}\n{markdown(pairs)}"
    )


def _model(table: Results) -> Iterator[_Claim]:
    proven = sum(row["mip_status"] == "optimal" for row in table)
    gaps = ", ".join(f"{gap:.1f}" for gap in column(table, "gap_percent"))
    yield "Table 2: optima that the MIP proves", "1 of 5", f"{proven} of {len(table)}"
    yield "Table 2: MIP above enumeration, %", "0, 17.5, 63.1, 89.9, no solution", gaps


def _optimality(table: Results) -> Iterator[_Claim]:
    matches, on_front, runs, matching = (
        column(table, name).sum() for name in ("match", "on_front", "runs", "matching_runs")
    )
    rows = len(table)
    faster = (column(table, "vns_pa_seconds") < column(table, "enumeration_seconds")).sum()
    yield "Table 3: VNS-PA matches enumeration", "45 of 48 (93.75%)", _share(matches, rows)
    yield "Table 3: single runs that match", "not given", _share(matching, runs)
    yield "Table 3: VNS-PA is on the exact front", "not given", _share(on_front, rows)
    yield "Table 3: VNS-PA is faster than enumeration", "58.33%", _share(faster, rows)
    for method, printed in (("vns_pa", "0.23 to 2.9"), ("enumeration", "0.078 to 2,714")):
        ours = _span(mean_seconds(table, method).values())
        yield f"Table 3: {_TITLES[method]} seconds", printed, ours


def _against_annealing(tables: Mapping[str, Results]) -> Iterator[_Claim]:
    every = [row for name in TABLE_OF_SIZE.values() for row in tables[name]]
    lead = column(every, "z_vns_pa") - column(every, "z_sa")
    ours = f"{(lead > 0).sum()} / {(lead == 0).sum()} / {(lead < 0).sum()} of {len(lead)}"
    yield "Tables 4-6: VNS-PA's Z is above / equal to / below SA's", "173 / 2 / 3 of 178", ours
    for size, name in TABLE_OF_SIZE.items():
        for method, printed in _PRINTED_SECONDS[size].items():
            ours = _span(mean_seconds(tables[name], method).values())
            yield f"Table {name[-1]}: {_TITLES[method]} seconds", printed, ours


def _share(count: float, total: float) -> str:
    return f"{count:.0f} of {total:.0f} ({count / total:.2%})" if total else ""


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:.2g} to {ordered[-1]:.2g}" if ordered else ""


def _only(table: Results, names: str) -> Results:
    return [{name: row[name] for name in names.split()} for row in table]
