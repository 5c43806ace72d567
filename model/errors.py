"""What Sunworth raises when it refuses an input or distrusts its own result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, Self

_FAULTS_SHOWN = 100


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with an input: where, what, and how to mend it."""

    where: str
    problem: str
    mend: str
    file: str = ""
    """The file that `where` lies in, unless `where` names it."""
    line: int | None = None

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        place = ", ".join(filter(None, (self.file, line, self.where)))
        return f"{place + ': ' if place else ''}{self.problem} {self.mend}".strip()


class InputError(ValueError):
    """The input is at fault. The command line prints it plainly and exits with status 2."""

    faults: tuple[Fault, ...]

    def __init__(self, where: str, problem: str, mend: str) -> None:
        super().__init__(where, problem, mend)
        self.faults = (Fault(where, problem, mend),)

    @classmethod
    def gather(cls, faults: Iterable[Fault]) -> Self:
        """Make one error of several faults, so that they can be mended in one sitting."""
        found = tuple(dict.fromkeys(faults))
        error = cls(found[0].where, found[0].problem, found[0].mend)
        error.faults = found
        return error

    def within(self, file: str) -> Self:
        """Name the file of each fault that has none."""
        return self.gather(replace(fault, file=fault.file or file) for fault in self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = []
        for file in dict.fromkeys(fault.file for fault in self.faults):
            found = [replace(fault, file="") for fault in self.faults if fault.file == file]
            lines.append(f"{len(found):,} fault{'s' * (len(found) > 1)}{file and f' in {file}'}:")
            lines += [f"- {fault}" for fault in found[:_FAULTS_SHOWN]]
            lines += [f"- and {len(found) - _FAULTS_SHOWN:,} more."] * (len(found) > _FAULTS_SHOWN)
        return "\n".join(lines)


class UnsoundResultError(RuntimeError):
    """A result of Sunworth's own failed its check, so it is withheld. Trying again cannot help."""


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise one `InputError` with all the faults, if there are any."""
    if found := list(faults):
        raise InputError.gather(found)


def find_nearest(word: Any, known: Iterable[str]) -> str | None:
    """Find the known name that a misspelt word most likely stands for."""
    by_folded = {name.casefold(): name for name in known}
    folded = str(word).casefold()
    near = get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    near = near or [name for name in by_folded if len(folded) > 2 and name.startswith(folded)]
    return by_folded[near[0]] if near else None


def suggest(word: Any, known: Iterable[str]) -> str:
    """Word the mend for an unknown name: the near one, or else the choice."""
    names = list(known)
    if near := find_nearest(word, names):
        return f"Did you mean '{near}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."
