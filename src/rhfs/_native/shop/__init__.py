"""What both kernels share: tables, the timing rule, vector primitives and random numbers."""
