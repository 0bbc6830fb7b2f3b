"""The moment tensor and what follows from it. Pure arithmetic; internal to mtinv."""
