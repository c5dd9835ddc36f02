"""AprilTags on the object: printing, detecting and locating them, as an object sensor."""
