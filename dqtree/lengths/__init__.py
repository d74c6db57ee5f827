"""Branch lengths in substitutions per site, by CASTLES-II."""
