"""How a command puts out its result: a table, JSON or CSV, a report page, and a recording."""

import sys
from dataclasses import dataclass
from pathlib import Path

import click

from paceline.cli import EXIT_FAILED
from paceline.cli.caveats import note_caveats
from paceline.cli.encoding import print_data_in_utf8
from paceline.cli.files import NewFile
from paceline.cli.options import group
from paceline.cli.trips import name_input
from paceline.errors import InputError
from paceline.results.result import Result
from paceline.results.spreadsheet import write_csv
from paceline.view.report import write_report

_PIECE_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Output:
    as_json: bool
    as_csv: bool
    report: Path | None = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("choose one of --json and --csv")

    def show(self, result: Result) -> None:
        """Print the result, and write its report. If a vehicle was seen to break the rules, exit with 1."""
        if result.provenance:
            name_input(result.provenance.input)
        for warning in result.warnings:
            click.echo(f"paceline: {warning}", err=True)
        note_caveats(result.vehicles, result.summary.gini)
        try:
            self._print(result)
        finally:  # a reader such as `head` may have had enough
            if self.report:
                write_report(result, self.report)
        if result.offenders:
            sys.exit(EXIT_FAILED)

    def _print(self, result: Result) -> None:
        if self.as_json or self.as_csv:
            print_data_in_utf8()
        if self.as_json:
            _echo_in_pieces(result.to_json())
        elif self.as_csv:
            write_csv(result, sys.stdout)
        else:
            from paceline.results.tables import print_result  # rich is slow to import

            print_result(result)


def _echo_in_pieces(text: str) -> None:
    """All at once, printing would make several copies of a large result."""
    for start in range(0, len(text), _PIECE_CHARACTERS):
        sys.stdout.write(text[start : start + _PIECE_CHARACTERS])
    click.echo()


output_options = group(
    "output",
    Output,
    click.option("--json", "as_json", is_flag=True, help="Print the whole result as JSON."),
    click.option("--csv", "as_csv", is_flag=True, help="Print one row for each vehicle as CSV."),
    click.option(
        "--report",
        type=NewFile(b"<!doctype html>", "a report"),
        metavar="FILE.html",
        help="Write the timeline and fairness charts as one page.",
    ),
)
record_option = click.option(
    "--record",
    type=NewFile(b'{"paceline": "recording"', "a recording"),
    metavar="FILE",
    help="Keep every frame, for `paceline replay`.",
)
