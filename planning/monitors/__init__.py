"""What is judged from measurements in each tick: stretch, deadlock and completion."""
