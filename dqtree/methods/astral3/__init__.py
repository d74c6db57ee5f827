"""ASTRAL-III (Zhang, Rabiee, Sayyari and Mirarab 2018): the best tree within a set X of bipartitions."""
