"""The dqtree command."""
