"""Which files to read: folders, archives, and what pipelines leave in them."""
