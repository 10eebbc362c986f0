"""The generator, studies, and the tables and figures of the paper."""
