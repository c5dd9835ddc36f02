"""This process's memory, from Linux's own accounts."""

import re
from pathlib import Path


def memory_mb(peak: bool) -> float:
    """Resident now, or at the most. `getrusage` would count the parent process's peak too."""
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)[0]) / 1024
