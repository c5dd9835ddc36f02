"""The paper's local controller, and its quadratic program."""
