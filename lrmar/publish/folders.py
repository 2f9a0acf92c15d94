"""Replace an output folder all at once, and only if lrmar made it."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lrmar.errors import InputError

MARKER = ".lrmar.json"


def check_folder(out: Path, kind: str) -> set[str]:
    """Refuse a folder that is not ours to replace. Return the files that we wrote there."""
    if Path.cwd().resolve().is_relative_to(out.resolve()):
        raise InputError(f"{out} is the folder you are in, or holds it. Give --out a new folder.")
    if not out.exists() or (out.is_dir() and not any(out.iterdir())):
        return set()
    try:
        marker = json.loads((out / MARKER).read_text(encoding="utf-8"))
        if marker["kind"] == kind:
            return {*marker["files"], MARKER}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(
        f"{out} exists and was not made by `lrmar {kind}`, so it is left alone. "
        "Give --out a new or empty folder."
    )


@contextmanager
def replacing(out: Path, kind: str) -> Iterator[Path]:
    """Yield an empty draft that becomes `out` if the block succeeds, and vanishes if not.

    Files that the user added to an earlier `out` are carried over.
    """
    check_folder(out, kind)
    target = out.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{target.name}-", dir=target.parent) as folder:
        draft, earlier = Path(folder) / "draft", Path(folder) / "earlier"
        draft.mkdir()
        yield draft
        marker = {"kind": kind, "files": _files(draft)}
        (draft / MARKER).write_text(json.dumps(marker, indent=1), encoding="utf-8")
        ours = check_folder(out, kind)
        for name in _files(target):
            if name not in ours and not (draft / name).exists():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(target / name, draft / name, follow_symlinks=False)
        try:
            if target.exists():
                target.rename(earlier)
            draft.rename(target)
        finally:
            if earlier.exists() and not target.exists():
                earlier.rename(target)


def _files(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_file() or path.is_symlink())
    return sorted(path.relative_to(folder).as_posix() for path in paths)
