"""The default method on 30 tiny cases whose optima are proven."""

import common

ROUNDING = 1e-6


def main() -> None:
    arguments = common.options(__doc__, seconds=1).parse_args()
    reached, valid, missed = [], [], []
    for line, (instance, case) in enumerate(
        common.json_cases(arguments.data / "cases/optima.jsonl")
    ):
        result = common.solve(instance, **common.budget(arguments))
        # A result's bound is capped at its own objective, so ask a run that has barely started too.
        bound = max(result.lower_bound, common.solve(instance, max_evaluations=1).lower_bound)
        reached.append(abs(result.objective - case["optimum"]) <= ROUNDING)
        valid.append(bound <= case["optimum"] + ROUNDING)
        if not reached[-1]:
            missed.append((line + 1, result.objective, case["optimum"]))
    if missed:
        common.print_header("Missed line", "Objective", "Optimum")
    for row in missed:
        common.print_row(*row)
    count = sum(reached)
    common.print_targets(
        [
            ("optima reached", f"{count} of {len(reached)}", "at least 29", count >= 29),
            common.all_of("bounds at or below the optimum", valid),
        ]
    )


if __name__ == "__main__":
    main()
