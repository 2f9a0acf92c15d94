"""Finished fits on disk: one `.npz` file each, named by a hash of all that went into it."""

import hashlib
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from platformdirs import user_cache_path

from lrmar._version import __version__
from lrmar.errors import DataWarning, InputError
from lrmar.model.fast import compiles
from lrmar.model.spec import Model
from lrmar.support.files import replacing_file
from lrmar.support.resources import source_hash

# Beyond this size, the fits that have gone unused for longest are deleted.
LIMIT_BYTES = 1e9
# An upgrade of any of these can change a fit, a rival's forecast or a network's groups.
LIBRARIES = (
    "lightgbm",
    "networkx",
    "numpy",
    "pandas",
    "scikit-learn",
    "scipy",
    "statsmodels",
    "xarray",
)
# The folder may be the user's own, so nothing in it is touched but files named as ours are.
_OURS = re.compile(r".+-[0-9a-f]{12}/[0-9a-f]{32}\.npz")


class Usage(NamedTuple):
    """A number of finished fits in a folder, and the bytes that they take."""

    folder: Path | None
    fits: int
    size: int

    def __str__(self) -> str:
        if self.folder is None:
            return "The cache is off."
        return f"{self.fits:,} finished fits, {self.size / 1e6:,.1f} MB, in {self.folder}"


@cache
def release() -> str:
    """Name this lrmar: its version and, since a checkout changes, a hash of its numerical code."""
    return f"{__version__}-{source_hash('model/**/*.py', 'analysis/**/*.py')}"


def _installed(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # only the jobs that use it should fail
        return "absent"


def default_folder() -> Path | str:
    """Return $LRMAR_CACHE, which may be "off", or else a folder in the user's cache."""
    where = os.environ.get("LRMAR_CACHE") or user_cache_path("lrmar") / "fits"
    return "off" if where == "off" else Path(where).expanduser().absolute()


class Cache:
    """The finished fits that backtests, rank searches and controls keep on disk.

    A fit is used again only if its data, its settings, lrmar's code and the numerical libraries
    are all as they were.

    Args:
        where: A folder, True for the default one, or False or "off" for no cache.

    Examples:
        >>> print(Cache("off").usage())
        The cache is off.
    """

    def __init__(self, where: bool | str | os.PathLike) -> None:
        if not isinstance(where, bool | str | os.PathLike) or where == "":
            raise InputError(f"cache must be a folder, True or False, not {where!r}.")
        self._insist = where is not True
        where = (default_folder() if where else "off") if isinstance(where, bool) else where
        self.root = None if where == "off" else Path(where).expanduser()
        self.folder = self.root and self.root / release()
        # Many jobs share each window. Holding the array keeps its id from being used again.
        self._arrays: dict[int, tuple[np.ndarray, str]] = {}

    @cached_property
    def _arithmetic(self) -> list[str]:
        """Name the libraries that can change a result, with Numba only if it may be used."""
        names = [*LIBRARIES, "numba"] if compiles() else LIBRARIES
        return [f"{name} {_installed(name)}" for name in names]

    def _described(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            if id(value) not in self._arrays:
                digest = hashlib.sha256(value.tobytes()).hexdigest()
                self._arrays[id(value)] = value, f"{value.dtype} {value.shape} {digest}"
            return self._arrays[id(value)][1]
        if isinstance(value, Model):
            return value.to_json()
        return f"{value.__module__}.{value.__name__}" if callable(value) else repr(value)

    def key(self, function: Callable[..., Any], arguments: tuple) -> Path | None:
        """Name the file that holds the result of `function(*arguments)`.

        Args:
            function: A function of the package.
            arguments: What it is called with.

        Returns:
            The file, which need not exist yet, or None if the cache is off.
        """
        if self.folder is None:
            return None
        call = repr([self._arithmetic, *map(self._described, (function, *arguments))])
        return self.folder / f"{hashlib.sha256(call.encode()).hexdigest()[:32]}.npz"

    def read(self, path: Path | None) -> dict[str, np.ndarray] | None:
        """Read a result that was kept.

        Args:
            path: The file that `key` named.

        Returns:
            The arrays, or None if the file is absent or damaged and they must be computed.
        """
        if path is None:
            return None
        try:
            with path.open("rb") as stream, np.load(stream) as arrays:
                result = dict(arrays) or None
        except (OSError, ValueError, EOFError, TypeError, NotImplementedError, zipfile.BadZipFile):
            return None
        with suppress(OSError):
            os.utime(path)  # mark it as used
        return result

    def write(self, path: Path | None, result: dict[str, Any]) -> None:
        """Keep a result. If the default folder cannot take it, say so and go on without.

        Args:
            path: The file that `key` named.
            result: The arrays, by name.

        Raises:
            InputError: If a folder that the caller chose cannot take it.
        """
        if path is None or self.folder is None:
            return
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing_file(path) as draft:
                np.savez(draft, **result)
        except OSError as error:
            message = f"Finished fits cannot be kept in {path.parent}: {error.strerror}."
            if self._insist:
                raise InputError(f"{message} Choose another folder.") from error
            warnings.warn(f"{message} Set LRMAR_CACHE to another.", DataWarning, stacklevel=4)
            self.folder = None

    def usage(self) -> Usage:
        """Count the fits of every release.

        Returns:
            The `folder`, the number of `fits` in it, and their `size` in bytes.
        """
        files = self._files()
        return Usage(self.root, len(files), sum(size for _, size, _ in files))

    def empty(self) -> Usage:
        """Delete the fits of every release. Other files in the folder are left alone.

        Returns:
            The `folder`, the number of `fits` that were deleted, and their `size` in bytes.
        """
        return self.trim(-1)

    def trim(self, limit: float, spared: Iterable[Path | None] = ()) -> Usage:
        """Delete the fits that were used longest ago, until the rest take at most `limit` bytes.

        Args:
            limit: The bytes that may remain.
            spared: Files to keep, however old they are.

        Returns:
            The `folder`, the number of `fits` that were deleted, and their `size` in bytes.
        """
        files, spared, fits, freed = self._files(), set(spared), 0, 0
        excess = sum(size for _, size, _ in files) - limit
        for _, size, path in sorted(files):
            if freed < excess and path not in spared:
                with suppress(OSError):
                    path.unlink()
                    fits, freed = fits + 1, freed + size
                    path.parent.rmdir()  # succeeds with a release's last fit
        return Usage(self.root, fits, freed)

    def _files(self) -> list[tuple[float, int, Path]]:
        """Return when each fit was last used, its size and its file."""
        files = []
        for path in self.root.glob("*/*.npz") if self.root else ():
            if _OURS.fullmatch(f"{path.parent.name}/{path.name}"):
                with suppress(OSError):  # another process may be trimming too
                    files.append(((status := path.stat()).st_mtime, status.st_size, path))
        return files
