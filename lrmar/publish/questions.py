"""At a terminal, ask what a file leaves open, and print the command that repeats the answers."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from lrmar.data.reading.account import Question, command_line
from lrmar.data.reading.record import Refusal
from lrmar.study.parameters import Parameters


def can_ask(refusal: Refusal) -> bool:
    """Say whether answers might lift a refusal, and somebody is there to give them."""
    at_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))
    return at_terminal and bool(refusal.questions)


def answered(refusal: Refusal, parameters: Parameters, words: Sequence[str]) -> Parameters:
    """Ask until the data are accepted. An answer may remove later questions, so ask one by one."""
    answers: dict[str, str] = {}
    while can_ask(refusal):
        question = refusal.questions[0]
        try:
            answers[question.option] = _ask(question)
        except EOFError:
            break
        parameters = replace(parameters, **answers)  # type: ignore[arg-type]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the command itself will give them
                parameters.counts()
        except Refusal as error:
            refusal = error
        else:
            command = command_line(_without(words, answers), answers)
            print(f"\nTo repeat these answers:\n{command}\n", file=sys.stderr)
            return parameters
    print(file=sys.stderr)
    raise refusal


def _ask(question: Question) -> str:
    """Return the choice that the user gives. Enter alone takes one only if the file settles it."""
    choices = list(question.choices)
    print(f"\n{question.text}", file=sys.stderr)
    for number, (choice, what) in enumerate(question.choices.items(), 1):
        print(f"  {number}. {choice!r}: {what}", file=sys.stderr)
    numbered = {str(number): choice for number, choice in enumerate(choices, 1)}
    names_columns = question.option in ("time", "category", "area", "count", "id")
    prompt = "Type a number" + ", or column names such as A,B" * names_columns
    prompt += ", or press Enter for the first" * question.settled
    while True:
        print(f"{prompt}: ", end="", file=sys.stderr, flush=True)
        reply = input().strip() or "1" * question.settled
        if reply in numbered:
            return numbered[reply]
        if reply and (reply in choices or (names_columns and not reply.isdigit())):
            return reply


def _without(words: Sequence[str], answers: Mapping[str, str]) -> list[str]:
    """Remove from a command's words the settings that the answers replace."""
    flags = {"--" + name.replace("_", "-") for name in answers}
    kept, rest = [], list(words)
    while rest:
        word = rest.pop(0)
        if word in ("-p", "--parameter") and rest[0].replace("-", "_") in answers:
            del rest[:2]
        elif word in flags:
            del rest[0]
        elif word.partition("=")[0] not in flags:
            kept.append(word)
    return kept
