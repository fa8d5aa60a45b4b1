"""From the correlation matrix Q to a Design. Knows nothing of what Q was sampled from."""
