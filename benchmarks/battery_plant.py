"""The default method on a battery-foil plant (Ma et al., doi:10.17632/x9sssz7jy4.1)."""

import common


def main() -> None:
    arguments = common.options(__doc__, seconds=5).parse_args()
    instance = common.stored_case(arguments.data, "battery-plant")
    schedule = common.solve(instance, **common.budget(arguments)).schedule
    makespan, tardiness = round(schedule.makespan, 6), round(schedule.total_tardiness, 6)
    common.print_targets(
        [
            ("makespan", f"{makespan:g} h", "at most 95.9 h", makespan <= 95.9),
            ("total tardiness", f"{tardiness:g} h", "0", tardiness == 0),
        ]
    )


if __name__ == "__main__":
    main()
