"""The `lrmar` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lrmar.errors import InputError
from lrmar.publish import BuildError
from lrmar.resources import bundled


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    # Being told to stop is handled like Ctrl-C, so that drafts and kernels are cleared away.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            options.command(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, BuildError, OSError) as error:
        sys.stdout.flush()
        print(f"lrmar: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lrmar: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"lrmar: warning: {' '.join(str(message).split())}", file=sys.stderr)


def _book(options: argparse.Namespace) -> None:
    from lrmar.publish.book import build_book

    here = Path.cwd()
    project = here if (here / "_toc.yml").is_file() else bundled("_toc.yml").parent
    installed = project.name == "_bundled"
    if installed and options.update is not None:
        raise InputError("--update rewrites a checkout's notebooks. Run it in a checkout.")
    page = build_book(
        project,
        (here if installed else project) / "_build",
        run=not options.no_execute,
        update=options.update,
        site=not options.no_site,
        jobs=options.jobs,
    )
    if page:
        print(f"Open {page}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lrmar",
        description="Model and forecast monthly counts by category and area.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lrmar {version('lrmar')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Any, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=function)
        return sub

    book = command("book", _book, "execute the chapters and build the book in _build/html")
    book.add_argument("--no-execute", action="store_true", help="use the committed outputs")
    book.add_argument(
        "--update",
        nargs="*",
        metavar="CHAPTER",
        help="rewrite the .ipynb of these chapters (default: all) from their .py; "
        "with --no-execute, only the prose",
    )
    book.add_argument("--no-site", action="store_true", help="stop after the notebooks")
    book.add_argument("--jobs", type=_positive, default=2, help="notebooks at a time (default: 2)")
    return parser
