"""What dqtree keeps on a disk: stores, checkpoints and tables of quartet counts."""
