"""The `mujoco` module, made quiet."""

import logging
from importlib import import_module
from typing import Any

mujoco: Any = import_module("mujoco")  # It has no type stubs.

# Else it prints its warnings, and leaves a log file in the working folder.
mujoco.set_mju_user_warning(logging.getLogger(__name__).debug)
