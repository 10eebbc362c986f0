"""The paper's methods, which search job permutations, and its provisions."""
