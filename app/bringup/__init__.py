"""`doctor`, `calibrate` and `perceive`: getting a cell ready."""
