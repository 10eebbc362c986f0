"""The test problems of the paper's Section 5, drawn anew since the originals are unpublished."""

from dataclasses import dataclass
from itertools import product

from rhfs.generator import generate
from rhfs.model.instance import Instance

LEARNING_INDICES = (-0.152, -0.514)
WEIGHTS = (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Problem:
    """A problem's size and seed. Its times and due dates are the same at each learning index."""

    name: str
    size: str
    seed: int
    jobs: int
    stages: int
    passes: int
    machines: int | None = None

    @property
    def shape(self) -> str:
        return f"{self.jobs}x{self.stages}x{self.passes}"

    def draw(self, learning_index: float) -> Instance:
        return generate(
            self.size,
            **{key: getattr(self, key) for key in ("jobs", "stages", "passes", "machines", "seed")},
            learning_index=learning_index,
            # The rules differ only where machines outnumber stages, as in half of Table 3.
            due_rule="tight",
        )


TABLE_3 = tuple(
    Problem(f"TSS{number}", "special-small", number, jobs, stages, passes, machines)
    for number, (stages, machines, passes, jobs) in enumerate(
        product((1, 2), (1, 3), (1, 2), (5, 7, 10)), 1
    )
)

# The paper's first four are rows of its Table 3: their printed optima are the same.
TABLE_2 = (
    *(TABLE_3[number - 1] for number in (3, 15, 21, 24)),
    Problem("TSS25", "special-small", 25, 10, 2, 3, 3),
)

# The paper does not list these sizes. Each class has every pair of its job and stage levels, with
# its two pass levels in turn, and then its largest size.
_SHAPES = {
    ("TS", "small", 100): (
        (10, 5, 1), (10, 7, 2), (10, 10, 1), (15, 5, 2), (15, 7, 1),
        (15, 10, 2), (20, 5, 1), (20, 7, 2), (20, 10, 1), (20, 10, 2),
    ),
    ("TM", "medium", 200): (
        (25, 10, 2), (25, 12, 3), (25, 15, 2), (30, 10, 3), (30, 12, 2),
        (30, 15, 3), (35, 10, 2), (35, 12, 3), (35, 15, 2), (35, 15, 3),
    ),
    ("TL", "large", 300): (
        (40, 15, 3), (40, 17, 4), (40, 20, 3), (50, 15, 4), (50, 17, 3),
        (50, 20, 4), (60, 15, 3), (60, 17, 4), (60, 20, 3), (60, 20, 4),
    ),
}  # fmt: skip

TABLES_4_TO_6 = tuple(
    Problem(f"{prefix}{number}", size, base + number, *shape)
    for (prefix, size, base), shapes in _SHAPES.items()
    for number, shape in enumerate(shapes, 1)
)
