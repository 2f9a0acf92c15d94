"""What every command that reads data shares: its flags, and the way from them to parameters."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lrmar.publish.settings import gather
from lrmar.study.parameters import Parameters

Action = Callable[[argparse.Namespace, Parameters], None]

# Parameters that have a flag of their own, with what the flag takes and does.
_READING = {
    "time": ("COLUMN", "the dates, or year and month as Year,Month"),
    "category": ("COLUMN", 'the categories, or Major,Minor; "" for a single one'),
    "area": ("COLUMN", 'the areas, or Province,Town; "" for a single one'),
    "count": ("COLUMN", 'the counts; "" if each row is one report'),
    "id": ("COLUMN", "the report's identifier, so that repeats count once"),
    "date_order": ("{dmy,mdy}", "whether 01/02/2015 has the day or the month first"),
    "encoding": ("NAME", "the encoding of a text file, if the one detected is wrong"),
    "sheet": ("NAME", "the sheet of a workbook"),
    "gaps": ("{refuse,missing,zero}", "what blank cells and absent months are (default: refuse)"),
    "partial": ("{drop,keep}", "what to do with an incomplete first or last month (default: drop)"),
    "irregular": ("{drop,keep}", "what to do with labels that start or stop (default: drop)"),
    "start": ("YYYY-MM", "the first month to use"),
    "end": ("YYYY-MM", "the last month to use"),
}


def add_parameters(parser: argparse.ArgumentParser) -> None:
    """Give a subcommand `-p`, `-f` and the flags that say how a file is read."""
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, such as `-p draws 500` or `-p areas '[North, South]'`",
    )
    parser.add_argument(
        "-f", "--parameters-file", type=Path, metavar="YAML", help="read parameters from a file"
    )
    group = parser.add_argument_group("reading the data", "Columns are found if only one fits.")
    for name, (metavar, summary) in _READING.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=summary)
    parser.epilog = f"Parameters: {', '.join(Parameters.names())}."


def run_on_data(action: Action, options: argparse.Namespace) -> None:
    """Run a subcommand that reads data. At a terminal, ask what the data leave open."""
    parameters = Parameters.from_mapping(_settings(options))
    from lrmar.data.reading.record import Refusal
    from lrmar.publish.questions import answered, can_ask

    try:
        return action(options, parameters)
    except Refusal as refusal:
        if not can_ask(refusal):
            raise
        parameters = answered(refusal, parameters, options.words)
    return action(options, parameters)


def _settings(options: argparse.Namespace) -> dict[str, Any]:
    given = vars(options)
    flags = {name: given[name] for name in Parameters.names() if given.get(name) is not None}
    return gather(options.parameters_file, options.parameter, flags)
