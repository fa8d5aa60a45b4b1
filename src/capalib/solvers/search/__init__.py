"""The parts of :func:`capalib.optimal`: a branch and bound on the multipliers."""
