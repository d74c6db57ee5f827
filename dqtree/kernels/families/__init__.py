"""Gene families with several copies of a species (Zhang, Scornavacca, Molloy and Mirarab 2020)."""
