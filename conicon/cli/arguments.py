"""Parsing options. argparse would take nearly as long to import as Python takes to start."""

from __future__ import annotations

import os

from conicon.compiler.options import Options, default_dialect, search_path


class UsageError(Exception):
    def __init__(self, message: str, command: str = "") -> None:
        super().__init__(message)
        self.command = command and command + " "


class Option:
    """`value` is empty for a flag, its choices between bars, or a name in capitals.

    One in brackets is optional, and follows an equals sign. One that `repeats` keeps every
    value that it is given: see `all_values`.
    """

    def __init__(self, name: str, value: str, purpose: str, repeats: bool = False) -> None:
        self.name = name
        self.value = value
        self.repeats = repeats
        self.purpose = purpose


PORTABLE = Option("--portable", "", "let Python's own compiler make the bytecode, which is slower")
COMPILER_OPTIONS = (
    Option("--dialect", "conicon|icon", "the dialect of FILE, unless it says itself"),
    Option("--gc", "realtime|throughput", "the collector (default: realtime in Conicon)"),
    Option("-O0", "", "do not optimise"),
    PORTABLE,
    Option("--native", "", "build native code with the system's C compiler, which is faster"),
)
LINK = Option("--link", "FILE", "another file of the program; may be repeated", repeats=True)
_BETWEEN_VALUES = "\0"  # no argument can contain it
_HELP = Option("--help", "", "show this")


class Command:
    def __init__(self, name: str, operands: str, purpose: str, *options: Option) -> None:
        self.name = name
        self._usage = f"usage: conicon {name} [OPTIONS] {operands}\n\n{purpose}\n"
        self._options = {option.name: option for option in (*options, _HELP)}

    def help(self) -> str:
        rows = [
            (f"{o.name} {o.value}".replace(" [", "["), o.purpose) for o in self._options.values()
        ]
        width = max(len(left) for left, _ in rows)
        lines = [f"  {left:{width}}  {right}\n" for left, right in rows]
        return f"{self._usage}\noptions:\n{''.join(lines)}"

    def error(self, message: str) -> UsageError:
        return UsageError(message, self.name)

    def number(self, given: dict[str, str], name: str, least: int) -> int | None:
        if name not in given:
            return None
        if not (given[name].isascii() and given[name].isdecimal()) or int(given[name]) < least:
            raise self.error(f"{name} needs a whole number from {least} up, not {given[name]!r}")
        return int(given[name])

    def parse(self, words: list[str], stop_at_operand: bool) -> tuple[dict[str, str], list[str]]:
        """The options that are given, with their values, and the other words."""
        given: dict[str, str] = {}
        operands: list[str] = []
        remaining = words[::-1]
        while remaining and not (operands and stop_at_operand):
            word = remaining.pop()
            if word == "--":
                break
            if word == "-" or not word.startswith("-"):
                operands.append(word)
            else:
                name, value = self._option("--help" if word == "-h" else word, remaining)
                if name in given and self._options[name].repeats:
                    value = given[name] + _BETWEEN_VALUES + value
                given[name] = value
        return given, operands + remaining[::-1]

    def _option(self, word: str, remaining: list[str]) -> tuple[str, str]:
        name, equals, value = word.partition("=")
        option = self._options.get(name)
        if option is None:
            raise self.error(f"unknown option {name!r}")
        if not option.value and equals:
            raise self.error(f"{name} takes no value")
        if option.value and not equals and not option.value.startswith("["):
            if not remaining:
                raise self.error(f"{name} needs a value: {option.value}")
            value = remaining.pop()
        if "|" in option.value and value not in option.value.split("|"):
            raise self.error(f"{name} is {option.value.replace('|', ' or ')}, not {value!r}")
        return name, value


def all_values(given: dict[str, str], name: str) -> tuple[str, ...]:
    return tuple(given[name].split(_BETWEEN_VALUES)) if name in given else ()


def compiler_options(given: dict[str, str]) -> Options:
    try:
        dialect = given.get("--dialect") or default_dialect()
    except ValueError as error:
        raise UsageError(str(error)) from None
    return Options(
        dialect=dialect,
        linked=all_values(given, "--link"),
        optimize="-O0" not in given,
        traced=os.environ.get("TRACE", "0") not in ("", "0"),
        collector=given.get("--gc", ""),
        scheduling="seeded" if "--seed" in given else "virtual" * ("--virtual-time" in given),
        portable="--portable" in given,
        native="--native" in given or (given.get("--emit") == "c" and "-o" not in given),
        link_path=search_path("IPATH"),
        include_path=search_path("LPATH"),
    )
