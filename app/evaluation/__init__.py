"""Benchmarks, trials and generated scenes."""
