"""Readers of task files, meshes and point lists, and atomic writing."""
