"""Record one sweep as a list of matrix operations, for compiled code to play again and again.

At the paper's size, most of a sweep in NumPy is the cost of calling it. So the plain sweep is run
once on stand-ins for its arrays, which note what is done to them. No step is written twice.

An `if` on a stand-in takes the true branch, and becomes a check. If the check fails in play, or a
Cholesky factor does not exist, `Tape.play` returns None and leaves those sweeps to NumPy.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lrmar.model import conditionals, linalg
from lrmar.model.fast import kernel
from lrmar.model.linalg import Array

_ENTRYWISE = {
    np.add: kernel.ADD,
    np.subtract: kernel.SUBTRACT,
    np.multiply: kernel.MULTIPLY,
    np.divide: kernel.DIVIDE,
}
_ON_NUMBERS = {np.power: kernel.POWER, np.less: kernel.LESS}


class CannotRecord(TypeError):
    """A step of the sweep did something for which the tape has no instruction."""

    def __init__(self, operation: str) -> None:
        super().__init__(
            f"The compiled sampler cannot record {operation}. A step of the usual sweep may use "
            "@, +, -, * and /, ** and < on single numbers, indexing, .T, .mT, .diagonal, .ravel, "
            ".reshape, .take, np.concatenate, cholesky, Inverse, and standard normal and "
            "exponential draws. Rewrite the step with these, or run it in NumPy with "
            "compiled=False or LRMAR_COMPILE=off."
        )


class NoSuchMethod(CannotRecord, AttributeError):
    """The same for a missing attribute, since `hasattr` expects an AttributeError."""


class StandIn(NDArrayOperatorsMixin):
    """An array that is known only by where its entries will be. Rearranging it costs nothing."""

    def __init__(self, recorder: "Recorder", places: Array) -> None:
        self.recorder, self.places = recorder, np.asarray(places)
        self.shape = self.places.shape

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, key: Any) -> "StandIn":
        return StandIn(self.recorder, self.places[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        raise CannotRecord("an assignment to an array's entries")

    def __float__(self) -> float:
        raise CannotRecord("a conversion to a Python number, as by float() or the math module")

    __int__ = __index__ = __float__

    def __array__(self, *args: Any, **options: Any) -> Array:
        raise CannotRecord("a conversion to a NumPy array, as by np.array or a SciPy function")

    def __getattr__(self, name: str) -> Any:
        if name in ("T", "mT"):
            return StandIn(self.recorder, getattr(self.places, name))
        if name not in ("diagonal", "ravel", "reshape", "take"):
            raise NoSuchMethod(f"an array's .{name}")
        rearrange = getattr(self.places, name)
        return lambda *args, **options: StandIn(self.recorder, rearrange(*args, **options))

    def dot(self, other: Any) -> "StandIn":
        return self.recorder.product(self, other)

    def astype(self, dtype: Any) -> "StandIn":
        """Precision changes only inside a product with a matrix that is in single precision."""
        return self

    def __bool__(self) -> bool:
        self.recorder.note(kernel.REQUIRE, (), self)
        return True

    def __array_function__(self, function: Any, _: Any, args: tuple, options: dict) -> Any:
        if function is not np.concatenate:
            raise CannotRecord(f"{function.__module__}.{function.__name__}")
        parts = [self.recorder.stand_in(x).places for x in args[0]]
        return StandIn(self.recorder, np.concatenate(parts, *args[1:], **options))

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        recorder, name = self.recorder, f"numpy.{ufunc.__name__}"
        if method != "__call__":
            raise CannotRecord(f"{name}.{method}")
        if options:
            raise CannotRecord(f"{name} in place, or with the option {', '.join(options)}")
        if ufunc is np.matmul:
            return recorder.product(*operands)
        if ufunc not in _ENTRYWISE | _ON_NUMBERS:
            raise CannotRecord(name)
        x, y = sorted(operands, key=_is_number) if ufunc is np.multiply else operands
        x, y = recorder.stand_in(x), recorder.stand_in(y)
        shape = np.broadcast_shapes(x.shape, y.shape)
        if ufunc is np.multiply and not y.shape:
            return recorder.note(kernel.SCALE, shape, x, y, n=x.places.size)
        if ufunc in _ON_NUMBERS:
            if shape:
                raise CannotRecord(f"{name} of a whole array")
            return recorder.note(_ON_NUMBERS[ufunc], shape, x, y)
        x, y = (StandIn(recorder, np.broadcast_to(z.places, shape)) for z in (x, y))
        return recorder.note(_ENTRYWISE[ufunc], shape, x, y, n=x.places.size)


def _is_number(value: Any) -> bool:
    return not getattr(value, "shape", ())


class Recorder:
    """Hands out memory and notes instructions. It also stands in for the random generator."""

    def __init__(self) -> None:
        self.used = 0
        self.program: list[tuple[int, ...]] = []
        self.constants: list[tuple[Array, Any]] = []
        self.gathered: list[Array] = [np.empty(0, np.uint32)]
        self.singles: list[Array] = [np.empty(0, np.float32)]
        self._copies: dict[bytes, int] = {}

    def __getattr__(self, name: str) -> Any:
        raise NoSuchMethod(f"the random generator's .{name}")

    def new(self, shape: tuple[int, ...]) -> StandIn:
        """Return the next free stretch of memory."""
        places = np.arange(self.used, self.used + prod(shape), dtype=np.uint32)
        self.used += places.size
        return StandIn(self, places.reshape(shape))

    def stand_in(self, value: Any) -> StandIn:
        """Return a stand-in as it is, and give anything else a place as a constant."""
        if isinstance(value, StandIn):
            return value
        constant = self.new(np.shape(value))
        self.constants.append((constant.places, value))
        return constant

    def gather(self, to: StandIn, values: Sequence[StandIn]) -> None:
        """Copy the entries of several arrays, by rows, into one stretch."""
        sources = np.concatenate([value.places.ravel() for value in values])
        done = sum(map(len, self.gathered))
        self.program.append((kernel.GATHER, self.address(to), 0, 0, 0, done, len(sources)))
        self.gathered.append(sources)

    def address(self, value: Any) -> int:
        """Return where an array begins, having copied it if it is not stored by rows."""
        value = self.stand_in(value)
        places = value.places.ravel()
        if (places[1:] == places[:-1] + 1).all():
            return int(places[0]) if places.size else 0
        if (key := places.tobytes()) not in self._copies:
            self.gather(copy := self.new(value.shape), [value])
            self._copies[key] = self.address(copy)
        return self._copies[key]

    def note(
        self, code: int, shape: tuple[int, ...], *operands: Any, m: int = 0, k: int = 0, n: int = 0
    ) -> StandIn:
        """Add an instruction with up to two operands, and return its result."""
        x, y, *_ = *map(self.address, operands), 0, 0
        to, result = self.used, self.new(shape)
        self.program.append((code, to, x, y, m, k, n))
        return result

    def product(self, x: Any, y: Any) -> StandIn:
        """Note x @ y, where either may be a vector."""
        if max(len(x.shape), len(y.shape)) > 2:
            raise CannotRecord("numpy.matmul of a stack of matrices")
        if isinstance(y, np.ndarray) and y.dtype == np.float32:
            return self._single_product(x, y)
        shape = x.shape[:-1] + y.shape[1:]
        m, n = prod(x.shape[:-1]), prod(y.shape[1:])
        if not m * len(y) * n:
            return self.stand_in(np.zeros(shape))
        return self.note(kernel.PRODUCT, shape, x, y, m=m, k=len(y), n=n)

    def _single_product(self, vector: StandIn, matrix: Array) -> StandIn:
        """Note vector @ matrix. A matrix and its transpose are kept as one."""
        by_columns = matrix.flags.c_contiguous
        code, stored = (kernel.BY_COLUMNS, matrix) if by_columns else (kernel.BY_ROWS, matrix.T)
        known = [np.may_share_memory(stored, other) for other in self.singles]
        if not any(known):
            self.singles.append(stored.ravel())
        first = sum(map(len, self.singles[: [*known, True].index(True)]))
        m, n = stored.shape
        return self.note(code, matrix.shape[1:], vector, self.new((m + n,)), m=m, k=first, n=n)

    def standard_normal(self, shape: tuple[int, int]) -> StandIn:
        return self.note(kernel.NORMAL, shape, n=shape[0] * shape[1])

    def standard_exponential(self) -> StandIn:
        return self.note(kernel.EXPONENTIAL, ())


@linalg.cholesky.register(StandIn)
def _cholesky(matrix: Any, tolerance: float = 0.0) -> Any:  # type: ignore[misc]
    return matrix.recorder.note(kernel.CHOLESKY, matrix.shape, matrix, tolerance, n=len(matrix))


@linalg.solve_triangular.register(StandIn)
def _solve_triangular(C: Any, M: Any, transposed: bool) -> Any:  # type: ignore[misc]
    code, (m, n) = kernel.BACKWARD if transposed else kernel.FORWARD, M.shape
    return C.recorder.note(code, M.shape, C, M, m=m, n=n)


@conditionals.first_accepted.register(Recorder)
def _first_accepted(rng: Any, attempt: Callable[[], tuple]) -> Any:  # type: ignore[misc]
    again = len(rng.program)
    proposal, accepted = attempt()
    rng.note(kernel.RETRY, (), accepted, k=again, n=conditionals.PROPOSALS)
    return proposal


class Tape:
    """A recording of step(state, given, rng), which returns the next state and some results.

    Each is a sequence of arrays. The `state` and `given` passed here lend only their shapes.
    """

    def __init__(self, step: Callable, state: Sequence[Array], given: Sequence[Array]) -> None:
        recorder = Recorder()
        inputs = [recorder.new(x.shape) for x in given]
        first, before = recorder.used, [recorder.new(x.shape) for x in state]
        self._state = slice(first, recorder.used)
        after, results = step(before, inputs, recorder)
        # The new state is put aside first, since parts of it may still lie in the old.
        aside = recorder.new((self._state.stop - first,))
        recorder.gather(aside, after)
        recorder.gather(recorder.new((sum(x.places.size for x in results),)), results[::-1])
        recorder.gather(before[0], [aside])

        self.memory = np.zeros(recorder.used)
        for places, value in recorder.constants:
            self.memory[places] = value
        gathered, singles = np.concatenate(recorder.gathered), np.concatenate(recorder.singles)
        self._recording = np.array(recorder.program, np.int64), gathered, singles

    def play(
        self,
        memory: Array,
        state: Sequence[Array],
        given: Sequence[Array],
        rng: np.random.Generator,
        results: Sequence[Array],
    ) -> list[Array] | None:
        """Take a step for each row of the `given` arrays, and fill a row of each of `results`.

        Return the last state, or None. Each thread brings its own copy of `self.memory`.
        """
        memory[self._state] = np.concatenate([x.ravel() for x in state])
        rows, room = (tuple(x.reshape(len(x), -1) for x in xs) for xs in (given, results))
        if not kernel.play(*self._recording, memory, rng, rows, room):
            return None
        parts = np.split(memory[self._state].copy(), np.cumsum([x.size for x in state[:-1]]))
        return [part.reshape(x.shape) for part, x in zip(parts, state, strict=True)]
