"""Read users and channels as people save them, and store results."""
