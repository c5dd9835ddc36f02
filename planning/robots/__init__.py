"""Free grippers and arms, behind one kinematics interface."""
