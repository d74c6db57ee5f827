"""Maps from individuals to species, in the formats that people write."""
