"""The Cython kernels and the tables that they read. Reach them through `rhfs._core`."""
