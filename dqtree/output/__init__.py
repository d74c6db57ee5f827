"""Results as users get them: one typed object, and the files that are written from it."""
