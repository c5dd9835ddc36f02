"""Robot descriptions: URDF, xacro and SRDF."""
