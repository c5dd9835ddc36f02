"""How a simulated gripper holds the object."""

from collections.abc import Callable
from typing import Protocol

from ...model.protocols import GripperState


class Hand(Protocol):
    """One gripper's fingers. They start open, and are told in turn to close and to open."""

    def close(self, miss: bool) -> None:
        """Start to close; if told to `miss`, then on nothing."""

    def open(self) -> None: ...

    def state(self) -> GripperState: ...

    def held(self) -> int:
        """Give the node at the middle of the grasp, or -1 if there is none."""
        ...


class PinningHand:
    """A `Hand` that closes at once, and never slips.

    Args:
        pin_nodes: Pins the nodes within reach, and gives the pin on each, nearest first.
    """

    def __init__(
        self, pin_nodes: Callable[[], dict[int, int]], unpin: Callable[[int], None]
    ) -> None:
        self._pin_nodes, self._unpin = pin_nodes, unpin
        self._pins: dict[int, int] | None = None

    def close(self, miss: bool) -> None:
        self._pins = {} if miss else self._pin_nodes()

    def open(self) -> None:
        for pin in (self._pins or {}).values():
            self._unpin(pin)
        self._pins = None

    def state(self) -> GripperState:
        return "open" if self._pins is None else "holding" if self._pins else "empty"

    def held(self) -> int:
        return next(iter(self._pins or ()), -1)
