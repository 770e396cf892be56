"""What is to be done once there is something to compile."""

from collections.abc import Callable
from typing import Any

# Functions that kernels may call, and whether each is inlined.
helpers: list[tuple[Callable[..., Any], bool]] = []
# Kernels, which may call each other too: as others see them, and as they were written.
kernels: list[tuple[Any, Callable[..., Any]]] = []
# Modules to import.
extensions: list[str] = []
# Each holds a function to call, until it has been.
listeners: list[list[Callable[[], None]]] = []
