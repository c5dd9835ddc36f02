"""When the robot may move. docs/safety.md lists the answers."""
