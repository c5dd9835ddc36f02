"""What every physics engine's world has in common."""
