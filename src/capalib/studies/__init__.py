"""Many problems or many methods: sweeps, scores and the comparison of methods."""
