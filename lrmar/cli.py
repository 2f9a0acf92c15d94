"""The `lrmar` command. Each subcommand imports what it needs, so that `--help` is quick."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from lrmar._version import __version__
from lrmar.errors import InputError
from lrmar.publish import SLOW_IMPORT, BuildError
from lrmar.publish.reading_flags import add_parameters, run_on_data
from lrmar.study.parameters import Parameters
from lrmar.support.resources import bundled


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    options.words = sys.argv[1:] if arguments is None else arguments
    sys.modules.setdefault(SLOW_IMPORT, None)  # type: ignore[arg-type]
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


def _project() -> Path:
    """Return the checkout that the user is in, or else the book that came with the package."""
    here = Path.cwd()
    return here if (here / "_toc.yml").is_file() else bundled("_toc.yml").parent


def _book(options: argparse.Namespace) -> None:
    from lrmar.publish.book import build_book
    from lrmar.publish.repository import find_repository

    project = _project()
    installed = project.name == "_bundled"
    if installed and options.update is not None:
        raise InputError("--update rewrites a checkout's notebooks. Run it in a checkout.")
    page = build_book(
        project,
        (Path.cwd() if installed else project) / "_build",
        run=not options.no_execute,
        update=options.update,
        site=not options.no_site,
        jobs=options.jobs,
        repository=find_repository(options.repository),
    )
    if page:
        print(f"Open {page}")


def _lab(options: argparse.Namespace) -> None:
    from lrmar.publish.lab import copy_notebooks, open_jupyterlab

    first = copy_notebooks(_project(), options.folder)
    if not options.copy_only:
        open_jupyterlab(first, browser=not options.no_browser, port=options.port)


def _run(options: argparse.Namespace, parameters: Parameters) -> None:
    from lrmar.publish.report import build_report

    page = build_report(parameters, options.out, jobs=options.jobs, scheduler=options.scheduler)
    print(f"Open {page}")


def _forecast(options: argparse.Namespace, parameters: Parameters) -> None:
    from lrmar.publish.forecasts import write_forecast

    write_forecast(parameters, options.model, options.covariates, options.out)


def _brief(options: argparse.Namespace, parameters: Parameters) -> None:
    from lrmar.publish.brief import write_brief

    print(f"Open {write_brief(parameters, options.out)}")


def _inspect(options: argparse.Namespace, parameters: Parameters) -> None:
    from lrmar.publish.inspection import inspect

    inspect(parameters)


def _ranks(options: argparse.Namespace, parameters: Parameters) -> None:
    from lrmar.publish.ranks import write_ranks

    names = ("method", "tolerance", "holdout", "workers", "scheduler", "cache")
    write_ranks(parameters, options.out, **{name: getattr(options, name) for name in names})


def _fetch(options: argparse.Namespace) -> None:
    period = Parameters(start=options.start, end=options.end).changed()
    from lrmar.data.fetch import fetch_chicago

    token = options.token or os.environ.get("LRMAR_APP_TOKEN")
    print(f"The data are in {fetch_chicago(options.folder, token=token, **period)}")


def _cache(options: argparse.Namespace) -> None:
    from lrmar.jobs import Cache

    store = Cache(True)
    print(f"Deleted {store.empty()}" if options.empty and store.root else store.usage())


def _students(options: argparse.Namespace) -> None:
    from lrmar.publish.students import write_students

    write_students(_project(), options.out, options.data)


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
    parser.add_argument("--version", action="version", version=f"lrmar {__version__}")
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
    book.add_argument(
        "--repository",
        metavar="URL",
        help="where the project is published, for the repository, Colab and Binder buttons "
        "(default: the one that GitHub Actions is building, or none)",
    )

    lab = command("lab", _lab, "copy the chapters and labs to a folder, and open JupyterLab there")
    lab.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default="lrmar-lab",
        metavar="FOLDER",
        help="default: lrmar-lab. A notebook that you have changed is never overwritten",
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.add_argument("--no-browser", action="store_true", help="only print JupyterLab's address")
    lab.add_argument("--port", type=_positive, metavar="N", help="default: 8888, or the next free")

    run = command(
        "run", partial(run_on_data, _run), "analyse a city's data and build a report on it"
    )
    run.add_argument(
        "--data",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="toronto (the default), chicago, or one or more files",
    )
    run.add_argument("--out", type=Path, default="report", metavar="DIR", help="default: report")

    brief = command(
        "brief",
        partial(run_on_data, _brief),
        "write one page on last month's surprises and the outlook",
    )
    brief.add_argument("data", nargs="+", metavar="FILE", help="toronto, chicago, or data files")
    brief.add_argument(
        "--out", type=Path, default="brief.html", metavar="HTML", help="default: brief.html"
    )
    for sub in (run, brief):
        sub.add_argument("--name", help="the city's name, for titles")
        sub.add_argument("--boundaries", metavar="FILE", help="the areas' outlines, for maps")
        sub.add_argument("--boundary-key", metavar="COLUMN", help="the outlines' names or numbers")
        add_parameters(sub)
    for sub in (book, run):
        sub.add_argument(
            "--jobs", type=_positive, default=2, metavar="N", help="notebooks at once (default: 2)"
        )

    inspect = command(
        "inspect", partial(run_on_data, _inspect), "show how a file is read, and fit nothing"
    )
    inspect.add_argument("data", nargs="+", metavar="FILE", help="one or more data files")
    add_parameters(inspect)

    forecast = command("forecast", partial(run_on_data, _forecast), "write forecasts as CSV")
    forecast.add_argument(
        "data", nargs="+", metavar="FILE", help="toronto, chicago, data files, or a saved fit"
    )
    forecast.add_argument("--model", choices=["adaptive", "paper"], help="default: adaptive")
    forecast.add_argument("--horizon", metavar="MONTHS", help="how far ahead (default: 12)")
    forecast.add_argument("--out", type=Path, metavar="CSV", help="default: standard output")
    forecast.add_argument(
        "--covariates",
        type=Path,
        metavar="CSV",
        help="months (YYYY-MM) in the first column and regressors in the others, past and future",
    )
    add_parameters(forecast)

    ranks = command(
        "ranks",
        partial(run_on_data, _ranks),
        "score every pair of ranks, and write the table as CSV",
    )
    ranks.add_argument("data", nargs="+", metavar="FILE", help="toronto, chicago, or data files")
    ranks.add_argument(
        "--method",
        choices=["mle", "gibbs"],
        default="mle",
        help="maximum likelihood (the default), or the paper's far slower search",
    )
    ranks.add_argument(
        "--tolerance", type=float, default=0.01, metavar="SHARE", help="the loss allowed (0.01)"
    )
    ranks.add_argument(
        "--holdout", type=int, default=0, metavar="MONTHS", help="hide the last months"
    )
    ranks.add_argument("--out", type=Path, metavar="CSV", help="default: standard output")
    ranks.add_argument("--workers", type=_positive, metavar="N", help="default: every core")
    ranks.add_argument(
        "--cache",
        default=True,
        metavar="DIR",
        help="where finished fits are kept, or off (default: $LRMAR_CACHE, or your cache)",
    )
    add_parameters(ranks)
    for sub in (run, ranks):
        sub.add_argument(
            "--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786"
        )

    fetch = command("fetch", _fetch, "download a city's data")
    fetch.add_argument("city", choices=["chicago"])
    fetch.add_argument(
        "--folder", type=Path, metavar="DIR", help="default: $LRMAR_DATA/chicago, or your cache"
    )
    fetch.add_argument("--start", metavar="YYYY-MM", help="default: 2001-01")
    fetch.add_argument("--end", metavar="YYYY-MM", help="default: 2019-12")
    fetch.add_argument("--token", help="an app token of the portal (default: $LRMAR_APP_TOKEN)")

    cache = command("cache", _cache, "show the size of the cache of finished fits")
    cache.add_argument("--empty", action="store_true", help="delete the finished fits")

    students = command("students", _students, "write the chapters and labs without solutions")
    students.add_argument(
        "--out", type=Path, default="students", metavar="DIR", help="default: students"
    )
    students.add_argument(
        "--data", choices=["toronto"], help="use it even where Chicago is fetched"
    )
    return parser
