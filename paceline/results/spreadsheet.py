"""A result as CSV, in which users' text stays text."""

import csv
from dataclasses import fields
from typing import TextIO

from paceline.results.result import Result, VehicleResult

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def write_csv(result: Result, out: TextIO) -> None:
    writer = csv.DictWriter(out, [each.name for each in fields(VehicleResult)], lineterminator="\n")
    writer.writeheader()
    for row in result.to_dict()["vehicles"]:
        texts = {
            "id": row["id"],
            "convoy": row["convoy"],
            "notes": "; ".join(row["notes"]),
            "vehicle": row["vehicle"] or "",
        }
        writer.writerow(row | {name: spreadsheet_safe(text) for name, text in texts.items()})
