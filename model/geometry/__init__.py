"""Shapes, triangle surfaces, bounding spheres and convex decomposition."""
