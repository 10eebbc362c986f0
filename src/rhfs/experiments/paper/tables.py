"""The counterparts of Tables 2 to 6. A row that failed runs leave unanswered is dropped."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean

import numpy as np

from rhfs.experiments.comparison import TIE, advantage, compare, grouped, succeeded, z_both_ways
from rhfs.experiments.paper.problems import LEARNING_INDICES, WEIGHTS, Problem
from rhfs.experiments.paper.protocol import READINGS, RIVALS, Protocol, Runs, case_name, part_of
from rhfs.experiments.records import Record
from rhfs.experiments.statistics import interval, mean
from rhfs.experiments.tables import Results, Row, column
from rhfs.methods.paper.preferences import choose, preferences
from rhfs.model.objective import non_dominated

TABLE_OF_SIZE = {"small": "table-4", "medium": "table-5", "large": "table-6"}


def tabulate(protocol: Protocol, runs: Runs) -> dict[str, Results]:
    tables = {
        "table-2": list(_table_2(protocol.table_2, runs.parts["table-2"])),
        "table-3": list(_table_3(protocol.table_3, runs.parts["table-3"])),
    }
    for size, name in TABLE_OF_SIZE.items():
        problems = [problem for problem in protocol.tables_4_to_6 if problem.size == size]
        tables[name] = list(_against(problems, runs.parts["tables-4-6"], "sa"))
    budgets = {
        f"{protocol.equal_evaluations} evaluations a job": runs.parts["equal-evaluations"],
        f"{protocol.equal_seconds:g} s": runs.parts["equal-time"],
    }
    return tables | {"claims": list(_claims(protocol, runs))} | compare(budgets, {})


def _claims(protocol: Protocol, runs: Runs) -> Iterator[Row]:
    """How often each of the paper's two claims holds, under each reading and against each rival."""
    for reading in READINGS:
        shares = defaultdict[str, list[float]](list)  # Of the cases, in each draw.
        for draw in range(protocol.draws):
            own = runs.parts[part_of("optima", draw, reading)]
            table = list(_table_3(protocol.drawn(protocol.table_3, draw), own))
            shares["enumerate"] += [100 * column(table, "match").mean()] if table else []
            own = runs.parts[part_of("rivals", draw, reading)]
            for rival in RIVALS:
                table = list(_against(protocol.drawn(protocol.tables_4_to_6, draw), own, rival))
                lead = column(table, "z_vns_pa") - column(table, "z_sa")
                shares[rival] += [100 * (lead > 0).mean()] if table else []
        for rival, values in shares.items():
            is_exact, (low, high) = rival == "enumerate", interval(values)
            yield {
                "claim": "VNS-PA matches the optimum" if is_exact else "VNS-PA has the higher Z",
                "rival": rival,
                "ties": reading,
                "paper_percent": 100 * (45 / 48 if is_exact else 173 / 178),
                "rhfs_percent": mean(values),
                "low": low and max(low, 0.0),
                "high": high and min(high, 100.0),
                "draws": len(values),
            }


def best_of(runs: Sequence[Record]) -> Record:
    """The "best combination" of some replications, chosen as VNS-PA chooses from its archive."""
    pairs = np.array([run.pair for run in runs], dtype=np.float64)
    front = non_dominated(pairs)
    return runs[int(front[choose(pairs[front], preferences(runs[0].minimised))])]


def _rivals(
    runs: Sequence[Record], labels: tuple[str, str], name: str, weight: float = 0.5
) -> tuple[list[Record], list[Record]] | None:
    """Two methods' runs on one case, or None if either has no answer."""
    own = (run for run in succeeded(runs) if (run.instance, run.makespan_weight) == (name, weight))
    found = grouped(own, lambda run: run.label)
    return (found[labels[0]], found[labels[1]]) if found.keys() >= set(labels) else None


def _objectives(prefix: str, run: Record) -> Row:
    return {f"{prefix}_makespan": run.makespan, f"{prefix}_tardiness": run.total_tardiness}


def _among(run: Record, pairs: Sequence[tuple[float, float]]) -> bool:
    return bool(np.isclose(pairs, run.pair, rtol=TIE, atol=TIE).all(axis=1).any())


def _table_2(problems: Sequence[Problem], runs: Sequence[Record]) -> Iterator[Row]:
    for problem in problems:
        if rivals := _rivals(runs, ("enumerate", "mip"), case_name(problem, LEARNING_INDICES[0])):
            (exact,), (mip,) = rivals
            # The MIP minimises Eq. 26, so it is set against the front's best by that measure.
            makespan, tardiness = min(exact.archive, key=sum)
            least = fmean((makespan, tardiness))
            gap = 100 * (mip.objective / least - 1) if advantage(mip.objective, least) else 0.0
            yield {
                "problem": problem.name,
                "size": problem.shape,
                "machines": problem.machines,
                "enumeration_makespan": makespan,
                "enumeration_tardiness": tardiness,
                **_objectives("mip", mip),
                "gap_percent": gap,
                "mip_lower_bound": mip.lower_bound,
                "mip_status": mip.stop_reason,
                "enumeration_seconds": exact.runtime,
                "mip_seconds": mip.runtime,
            }


def _table_3(problems: Sequence[Problem], runs: Sequence[Record]) -> Iterator[Row]:
    for problem, index in product(problems, LEARNING_INDICES):
        if rivals := _rivals(runs, ("enumerate", "vns-pa"), case_name(problem, index)):
            (exact,), searches = rivals
            best = best_of(searches)
            yield {
                "problem": problem.name,
                "size": problem.shape,
                "machines": problem.machines,
                "learning_index": index,
                **_objectives("enumeration", exact),
                **_objectives("vns_pa", best),
                "match": int(_among(best, [exact.pair])),
                "on_front": int(_among(best, exact.archive)),
                "runs": len(searches),
                "matching_runs": sum(_among(run, [exact.pair]) for run in searches),
                "enumeration_seconds": exact.runtime,
                "vns_pa_seconds": fmean(run.runtime for run in searches),
            }


def _against(problems: Sequence[Problem], runs: Sequence[Record], rival: str) -> Iterator[Row]:
    """The rival has the columns of the paper's SA."""
    for problem, weight, index in product(problems, WEIGHTS, LEARNING_INDICES):
        if rivals := _rivals(runs, ("vns-pa", rival), case_name(problem, index), weight):
            searches, annealings = rivals
            vns_pa, sa = best_of(searches), best_of(annealings)
            z_vns_pa, z_sa = z_both_ways(vns_pa, sa)
            yield {
                "problem": problem.name,
                "size": problem.shape,
                "makespan_weight": weight,
                "learning_index": index,
                **_objectives("vns_pa", vns_pa),
                **_objectives("sa", sa),
                "z_vns_pa": z_vns_pa,
                "z_sa": z_sa,
                "evaluations": round(fmean(run.evaluations for run in searches)),
                "vns_pa_seconds": fmean(run.runtime for run in searches),
                "sa_seconds": fmean(run.runtime for run in annealings),
            }


def mean_seconds(table: Results, method: str) -> dict[str, float]:
    """A method's mean time on each problem, which is what the paper prints and plots."""
    names = dict.fromkeys(str(row["problem"]) for row in table)
    return {
        name: fmean(column([row for row in table if row["problem"] == name], f"{method}_seconds"))
        for name in names
    }
