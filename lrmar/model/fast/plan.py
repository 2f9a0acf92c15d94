"""The one place that decides which shortcuts a sampler takes.

The shortcuts round differently, so the decision depends on the call alone: never on the number of
workers, the clock, or whether compiled code is already on disk. A seed then gives the same draws.
"""

import os
from importlib import import_module
from typing import NamedTuple

import numpy as np

from lrmar.errors import InputError
from lrmar.model.fast.stored import Stored
from lrmar.model.linalg import Array
from lrmar.model.moments import Direct, Moments
from lrmar.model.sampler import PlainSampler

# Stored moments take 1.5 K²Q² numbers. Above this many bytes, the months are summed every time.
MAX_STORED_BYTES = 400e6
# Once moments outgrow the processor's cache, reading them is half the cost of a sweep.
CACHE_BYTES = 1e6
# One core cannot read memory at full speed, so two share the reading of larger moments than this.
SHARED_BYTES = 45e6
# Single precision changes the products by about one part in a million, where a posterior's spread
# is one in a hundred. Nearly dependent series magnify that, and so do coefficients that cancel.
MAX_CONDITION, MAX_STRAIN = 1e3, 1
# A job of this many sweeps repays the loading of compiled code at once, and the few seconds of
# compiling it, which are spent only once on a machine, within a few repeats.
COMPILE_FROM = 3000
# Beyond this many categories or areas, calls cost little and LAPACK beats compiled loops.
MAX_COMPILED = 80
# Threads share the moments, but run side by side only outside Python: in compiled sweeps, or with
# so many series that a sweep is spent in BLAS.
THREADS_FROM = 2000


class Plan(NamedTuple):
    """Moments in single precision or None, whether to compile, and whether chains use threads."""

    single: Stored | None
    compiled: bool
    threads: bool


def compiles(asked: bool | None = None, sweeps: float = np.inf) -> bool:
    """Say whether a job of so many sweeps uses compiled code, in the models that allow it.

    The caller's word comes first, then $LRMAR_COMPILE, then the size of the job.
    """
    if asked is None:
        setting = os.environ.get("LRMAR_COMPILE", "")
        if setting not in ("on", "off", ""):
            raise InputError(f"LRMAR_COMPILE must be on, off or unset, not {setting!r}.")
        asked = setting == "on" if setting else bool(sweeps >= COMPILE_FROM)
    elif not isinstance(asked, bool):
        raise InputError(f"compiled must be True, False or None, not {asked!r}.")
    return asked and _has_numba()


def moments(Y: Array, X: Array) -> Moments:
    """Choose the cheaper exact way to form the products of Y and X, shaped (T, K, Q)."""
    if _worth_storing(Y.shape, 8):
        return Stored(Y, X, halved=_bytes(Y.shape, 8) > SHARED_BYTES)
    return Direct(Y, X)


def plan(sampler: PlainSampler, compiled: bool | None) -> Plan:
    """Choose the shortcuts for a sampler's data and model."""
    exact, model = sampler.exact, sampler.model
    _, K, Q = shape = exact.shape

    single, halved = None, _bytes(shape, 4) > SHARED_BYTES
    reach = (K, Q) if model.diagonal else sampler.ranks
    if _bytes(shape, 8) > CACHE_BYTES and _worth_storing(shape, 4) and _steady(exact, reach):
        if isinstance(exact, Stored):
            single = exact.rounded(halved)
        else:
            t = sampler.fixed
            single = Stored(sampler.Y[t], sampler.Y[t - 1], np.float32, halved)

    # Compiled code knows only the usual steps: no eigenvectors, no gaps, no restricted errors.
    usual = single or exact
    compiled = (
        isinstance(usual, Stored)
        and not usual.halved
        and max(K, Q) <= MAX_COMPILED
        and not sampler.changing.size
        and all(rules.errors == "unrestricted" and not rules.singular for rules in sampler.rules)
        and not (model.diagonal and max(sampler.ranks) > 1)
        and compiles(compiled)
    )
    return Plan(single, compiled, threads=compiled or K * Q >= THREADS_FROM)


def _has_numba() -> bool:
    try:
        import_module("numba")
    except ImportError:  # it is absent, or does not know this NumPy
        return False
    return True


def _bytes(shape: tuple[int, ...], bytes_each: int) -> float:
    _, K, Q = shape
    return 1.5 * (K * Q) ** 2 * bytes_each


def _worth_storing(shape: tuple[int, ...], bytes_each: int) -> bool:
    T, K, Q = shape
    quicker = 3 * K * Q * bytes_each <= 8 * T * (K + Q)
    return quicker and _bytes(shape, bytes_each) <= MAX_STORED_BYTES


def _steady(data: Moments, ranks: tuple[int, ...]) -> bool:
    """Say whether XX stays well conditioned, whatever the other side is.

    Each month gives it as many columns as the other side's rank, and it needs four for each of its
    rows. No category or area that moves at all may be nearly a mix of the others.
    """
    for mode in (0, 1):
        gram = data.gram(mode)
        if data.shape[0] * ranks[1 - mode] <= 4 * len(gram):
            return False
        moves = gram.diagonal() > 0
        sd = np.sqrt(gram.diagonal()[moves])
        values = np.linalg.eigvalsh(gram[moves][:, moves] / np.outer(sd, sd))
        if values.size and values[-1] > MAX_CONDITION * values[0]:
            return False
    return True
