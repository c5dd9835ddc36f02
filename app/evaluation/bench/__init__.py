"""Speed beside the baselines. Each pair is timed in turns, so both see the same machine."""
