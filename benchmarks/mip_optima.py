"""Have the MIP prove known optima: python benchmarks/mip_optima.py optima.jsonl.

Each line of the file holds `instance` (the arguments of rhfs.Instance) and `optimum` (of 0.5 x
makespan + 0.5 x total tardiness). Prints a Markdown table, and exits 1 unless all are proven.
"""

import argparse
import json
import math
from pathlib import Path

import rhfs


def verdict(result: rhfs.Result, optimum: float) -> str:
    slack = 1e-6 * optimum
    between = result.lower_bound - slack <= optimum <= result.objective + slack
    if result.schedule.check() or not between:
        return "WRONG"
    proven = result.stop_reason == "optimal" and math.isclose(result.objective, optimum)
    return "proven" if proven else "open"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("optima", type=Path)
    parser.add_argument("--max-operations", type=int, default=12)
    parser.add_argument("--time-limit", type=float, default=10.0)
    arguments = parser.parse_args()

    print("| Case | Operations | Optimum | Objective | Bound | Seconds | Verdict |")
    print("|---:|---:|---:|---:|---:|---:|---|")
    verdicts = []
    for number, line in enumerate(arguments.optima.read_text().splitlines(), 1):
        case = json.loads(line)
        instance = rhfs.Instance(**case["instance"])
        if instance.num_operations > arguments.max_operations:
            continue
        result = rhfs.solve(instance, "mip", time_limit=arguments.time_limit, threads=1)
        verdicts.append(verdict(result, case["optimum"]))
        print(
            f"| {number} | {instance.num_operations} | {case['optimum']:g} | {result.objective:g}"
            f" | {result.lower_bound:g} | {result.runtime:.2f} | {verdicts[-1]} |",
            flush=True,
        )
    print(f"\n{verdicts.count('proven')} of {len(verdicts)} proven")
    return 0 if set(verdicts) == {"proven"} else 1


if __name__ == "__main__":
    raise SystemExit(main())
