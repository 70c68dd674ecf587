"""Printing the reports of a batch as they come, with progress bars and a summary."""

import contextlib
import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from skinseg.cli.heap import keep_freed_memory
from skinseg.cli.messages import with_flags

if TYPE_CHECKING:
    from skinseg.batch.task import Report


class Printer:
    """Results go to standard output. Progress, warnings and errors go to standard error."""

    def __init__(self, as_json: bool, results_to_stderr: bool) -> None:
        self._as_json, self._results_to_stderr = as_json, results_to_stderr
        self.outcomes = Counter[str]()
        self._accepted = self._made_otherwise = 0
        self._started = time.monotonic()
        self._bars: dict[str, Any] = {}  # by what they count

    def start(self, count_inputs: Callable[[], int]) -> None:
        if sys.stderr.isatty() and (total := count_inputs()) > 1:
            self._bar("file").reset(total)

    def progress(self, clip: str, frames_done: int, frames_expected: int) -> None:
        if sys.stderr.isatty():
            bar = self._bar("frame", os.path.basename(clip))
            bar.total = max(frames_done, frames_expected) if frames_expected else None
            bar.update(frames_done - bar.n)  # it goes back when a clip is read a second time

    def report(self, report: "Report") -> None:
        self.close_bars("frame")
        outcome = "failed" if "error" in report else "skipped" if "skipped" in report else "written"
        self.outcomes[outcome] += 1
        self._accepted += "accepted" in report
        self._made_otherwise += "made_otherwise" in report
        for index, note in enumerate(report.get("warnings", ())):
            report["warnings"][index] = note = with_flags(note)
            self._echo(f"Warning: {report['input']}: {note}", err=True)
        if outcome == "failed":
            report["error"] = with_flags(report["error"])
            self._echo(f"Error: {report['error']}", err=True)
        if self._as_json:
            self._echo(json.dumps(report), self._results_to_stderr)
        elif outcome != "skipped" and report.get("output", "-") != "-":
            # As bytes, a path reaches a script unchanged even if it is not valid UTF-8.
            for path in (report["output"], *report.get("also", ())):
                self._echo(os.fsencode(path), self._results_to_stderr)
        if "file" in self._bars:
            self._bars["file"].update()

    def close_bars(self, *units: str) -> None:
        for unit in self._bars.keys() & units:
            self._bars.pop(unit).close()

    def summarise(self) -> None:
        if count := self._accepted:
            masks, them = ("mask that was", "it") if count == 1 else ("masks that were", "them")
            remedy = f"Pass --replace-accepted to replace {them}."
            click.echo(f"Kept {count} {masks} accepted in skinseg review. {remedy}", err=True)
        if count := self._made_otherwise:
            which = "1 skipped output was" if count == 1 else f"{count} skipped outputs were"
            remedy = "Run without --skip-existing to make all anew."
            click.echo(f"Warning: {which} made by another model or settings. {remedy}", err=True)
        outcomes = self.outcomes
        if outcomes.total() > 1 or outcomes["skipped"]:
            counts = ", ".join(f"{outcomes[key]} {key}" for key in ("written", "skipped", "failed"))
            click.echo(f"{counts} in {time.monotonic() - self._started:.1f} s", err=True)

    def _bar(self, unit: str, title: str | None = None) -> Any:
        if unit not in self._bars:
            from tqdm import tqdm

            self._bars[unit] = tqdm(desc=title, unit=unit, leave=False)
        return self._bars[unit]

    def _echo(self, line: str | bytes, err: bool) -> None:
        if "file" in self._bars and (err or sys.stdout.isatty()):
            self._bars["file"].clear()
        click.echo(line, err=err)


@contextlib.contextmanager
def printing(as_json: bool, results_to_stderr: bool = False) -> Iterator[Printer]:
    """Give a batch its listener. At the end, print the summary and exit with the right status."""
    keep_freed_memory()
    printer = Printer(as_json, results_to_stderr)
    try:
        yield printer
    finally:
        printer.close_bars("frame", "file")
    printer.summarise()
    sys.exit(1 if printer.outcomes["failed"] else 0)
