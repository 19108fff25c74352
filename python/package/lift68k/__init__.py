"""A cycle-exact dynamic binary translator for the Motorola 68000 family."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias, TypeVar, overload

from . import _core
from ._core import AccessError, BusError, CallError, Image, Outcome, assemble, disassemble

__all__ = [
    "ADDRESS_ERROR",
    "BUS_ERROR",
    "ILLEGAL",
    "LINE_A",
    "LINE_F",
    "TRAP",
    "AccessError",
    "Action",
    "BusError",
    "CallError",
    "Device",
    "Image",
    "Machine",
    "Memory",
    "Outcome",
    "assemble",
    "disassemble",
]

# Exception vectors. That of TRAP #n is TRAP + n.
BUS_ERROR = 2
ADDRESS_ERROR = 3
ILLEGAL = 4
LINE_A = 10
LINE_F = 11
TRAP = 32

Action: TypeAlias = Literal["raise", "stop"] | None
_Hook = TypeVar("_Hook", bound=Callable[["Machine", int], Action])


class Machine(_core.Machine):
    """A CPU with nothing mapped, in supervisor mode. Its registers are attributes: d0, a7, pc, sr."""

    @property
    def memory(self) -> Memory:
        """RAM and ROM, to index and slice by address."""
        return Memory(self)

    def hook(self, vectors: int | Iterable[int]) -> Callable[[_Hook], _Hook]:
        """Makes the decorated function the hook of these exception vectors."""

        def install(hook: _Hook) -> _Hook:
            for vector in [vectors] if isinstance(vectors, int) else vectors:
                self.set_hook(vector, hook)
            return hook

        return install


class Memory:
    """A machine's RAM and ROM, much like a bytearray that cannot change its length."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    @overload
    def __getitem__(self, where: int) -> int: ...
    @overload
    def __getitem__(self, where: slice) -> bytes: ...
    def __getitem__(self, where: int | slice) -> int | bytes:
        if isinstance(where, slice):
            return self._machine.read(*_span(where))
        return self._machine.read(where, 1)[0]

    def __setitem__(self, where: int | slice, data: int | bytes | bytearray | memoryview) -> None:
        address, size = _span(where) if isinstance(where, slice) else (where, 1)
        view = memoryview(bytes([data]) if isinstance(data, int) else data)
        if view.nbytes != size:
            raise ValueError(f"{view.nbytes} bytes cannot replace {size}")
        self._machine.write(address, view.tobytes())


def _span(where: slice) -> tuple[int, int]:
    if where.stop is None or where.step is not None:
        raise ValueError("a slice of memory has an end and no step")
    start = where.start or 0
    return start, max(where.stop - start, 0)


class Device:
    """Something on the bus. Override what it needs, and give it to Machine.map_device."""

    def read(self, machine: Machine, offset: int, size: int) -> int:
        """Answers a read of `size` bytes, `offset` into its mapping."""
        raise BusError

    def write(self, machine: Machine, offset: int, size: int, value: int) -> None:
        """Takes a write."""
        raise BusError

    def event(self, machine: Machine, due: int) -> None:
        """The clock has reached the cycle that was given to Machine.schedule."""

    def reset(self, machine: Machine) -> None:
        """The guest ran RESET, or the host called Machine.reset."""

    def save(self) -> bytes:
        """Its state, for a snapshot. One that has none returns b""."""
        raise NotImplementedError(f"{type(self).__name__} needs save() for snapshots")

    def restore(self, saved: bytes) -> None:
        """Goes back to what save returned."""
        if saved:
            raise NotImplementedError(f"{type(self).__name__} needs restore() for snapshots")
