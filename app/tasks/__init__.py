"""Checking and previewing a task before it runs."""
