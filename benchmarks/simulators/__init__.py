"""Simulators of the genes that the benchmarks use. The same arguments always give the same genes."""
