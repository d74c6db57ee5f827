"""Limits far above real use, so that a wrong file is refused before it fills the memory."""

MAX_NAME_BYTES = 1_000
MAX_TAXA = 200_000
MAX_TREE_BYTES = 256 * 2**20
