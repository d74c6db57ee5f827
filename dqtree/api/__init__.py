"""The Python API. Its public names are those that `dqtree` itself exports."""
