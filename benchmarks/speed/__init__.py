"""The tables of docs/performance.md. They need Linux, and a quiet machine."""
