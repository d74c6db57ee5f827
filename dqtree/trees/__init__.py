"""Species trees: small Python objects on the coordinator."""
