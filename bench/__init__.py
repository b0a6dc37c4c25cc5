"""The benchmark: treeasp beside its peers, and against its own targets. See docs/benchmarks.md."""
