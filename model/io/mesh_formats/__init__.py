"""A parser for each mesh format, which gives all of a file's surface or says why it cannot.

The libraries at hand pass over what they do not understand and fill concave polygons in. That
does for a picture, but not for an obstacle.
"""
