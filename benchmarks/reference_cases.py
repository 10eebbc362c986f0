"""The default method on the 12 reference cases, against the best objective on record."""

from statistics import geometric_mean

import common


def main() -> None:
    arguments = common.options(__doc__, seconds=4).parse_args()
    common.print_header("Case", "Objective", "Reference", "Ratio", "To VNS-PA", "Evaluations")
    ratios = []
    for instance, reference in common.reference_cases(arguments.data):
        result = common.solve(instance, **common.budget(arguments))
        ratios.append(result.objective / reference["best_objective"])
        common.print_row(
            instance.name,
            f"{result.objective:,.1f}",
            f"{reference['best_objective']:,.1f}",
            f"{ratios[-1]:.3f}",
            f"{result.objective / reference['vns_pa_objective']:.3f}",
            f"{result.evaluations:,}",
        )
    mean, worst = geometric_mean(ratios), max(ratios)
    common.print_targets(
        [
            ("geometric mean of the ratios", f"{mean:.4f}", "at most 0.96", mean <= 0.96),
            ("worst ratio", f"{worst:.4f}", "at most 1.02", worst <= 1.02),
        ]
    )


if __name__ == "__main__":
    main()
