"""Benchmarks. Each module that defines `run(quick: bool) -> list[Figure]` is one of `cumpana bench`."""
