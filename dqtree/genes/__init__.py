"""The genes of a run as methods and support see them: their species, weighting, samples and sums."""
