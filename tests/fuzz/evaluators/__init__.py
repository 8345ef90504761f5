"""A differential fuzzer of plain evaluators, such as people write, run on random terms."""
