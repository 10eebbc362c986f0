"""The paper's decoder, moves, provisions and searches."""
