"""The command lines of icont(1) and icon(1)."""

from __future__ import annotations

import os

from conicon.cli.arguments import UsageError, compiler_options
from conicon.compiler.options import TRACE_FROM_START, WARN_OF_UNDECLARED, Options

USAGE = """\
usage: conicon-icont [-cstuEV] [-f s] [-o OUT] [-v N] FILE... [-x ARGUMENT...]
       conicon-icon FILE [ARGUMENT...]
       conicon-icon -P 'PROGRAM' [ARGUMENT...]
"""

HELP = f"""{USAGE}
conicon-icont makes an executable file of Icon sources (NAME or NAME.icn, or - for standard input)
and object files (NAME.u, NAME.u1 or NAME.u2). conicon-icon runs one source file.

options:
  -c      stop after writing NAME.u1 and NAME.u2 for each source
  -o OUT  where to write the program (default: the first FILE's name, without a suffix)
  -f s    keep the procedures that only a string can reach
  -s      do not report progress; the same as -v 0
  -t      start with &trace at -1
  -u      warn of undeclared identifiers
  -E      write the preprocessed sources to standard output, and stop
  -V      show the version
  -x      run the program, with the arguments that follow
"""

OBJECT_SUFFIXES = (".u", ".u1", ".u2")

_PLAIN_FLAGS = "chpstuENV"
_FLAGS_WITH_VALUES = "efovPX"
_LONG_FLAGS = {"--help": "-h", "--version": "-V"}


class Request:
    """`flags` has each letter's value. A file that `icon` is to run is the value of X."""

    def __init__(self, words: list[str], is_icon: bool) -> None:
        self.flags: dict[str, str] = {}
        self.files: list[str] = []
        self.arguments: list[str] | None = None  # for the program, if it is to be run
        self.is_silent = False
        self._remaining = words[::-1]
        takes_flags = True
        while self._remaining and not self._is_script():
            word = self._remaining.pop()
            if word == "-x" and self.files:
                self.arguments = self._remaining[::-1]
                break
            if word == "--" and takes_flags:
                takes_flags = False
            elif word.startswith("-") and word != "-" and takes_flags:
                self._read_flags(_LONG_FLAGS.get(word, word))
            elif is_icon:
                self.flags["X"] = word
            else:
                self.files.append(_file_name(word))
        if self._is_script():
            self.arguments = self._remaining[::-1]
        elif not self.files and not self.flags.keys() & {"h", "V"}:
            raise UsageError("expected a file")

    def options(self) -> Options:
        options = compiler_options({"--dialect": "icon"})
        options.objects_first = True
        options.invocable_all = "f" in self.flags
        if "t" in self.flags:
            options.requests += (TRACE_FROM_START,)
        if "u" in self.flags or self._is_script():
            options.requests += (WARN_OF_UNDECLARED,)
        return options

    def _is_script(self) -> bool:
        return "P" in self.flags or "X" in self.flags

    def _read_flags(self, word: str) -> None:
        """Flags may be bundled, and a value is the rest of its word or else the next word."""
        for index, letter in enumerate(word[1:], 2):
            if letter in _FLAGS_WITH_VALUES:
                if not word[index:] and not self._remaining:
                    raise UsageError(f"-{letter} needs a value")
                self._set(letter, word[index:] or self._remaining.pop())
                return
            if letter == "x":
                raise UsageError("-x comes by itself, after the files")
            if letter not in _PLAIN_FLAGS:
                raise UsageError(f"unknown option {word if letter == '-' else '-' + letter!r}")
            self._set(letter, "")

    def _set(self, letter: str, value: str) -> None:
        if letter == "v":
            if not (value.isascii() and value.isdecimal()):
                raise UsageError(f"-v needs a whole number, not {value!r}")
            self.is_silent |= not value.strip("0")
        elif letter == "s":
            self.is_silent = True
        elif letter != "f" or "s" in value or "a" in value:  # -f's other letters are for iconc
            self.flags[letter] = value


def _file_name(word: str) -> str:
    """With its suffix, which for an object file is .u1."""
    stem, suffix = os.path.splitext(word)
    if word == "-" or suffix.lower() == ".icn":
        return word
    if suffix in OBJECT_SUFFIXES:
        return stem + ".u1"
    if suffix:
        raise UsageError(f"{word} is neither a source file (.icn) nor an object file (.u1)")
    return word + ".icn"
