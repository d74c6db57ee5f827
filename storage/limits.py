"""Limits far above real use, so that a wrong file is refused before it fills the memory."""

MAX_NAME_BYTES = 1_000
MAX_SPECIES = 100_000  # memory grows with their square, to 5 GB here
MAX_LEAVES = 200_000  # in one tree
MAX_TREE_BYTES = 256 * 2**20
