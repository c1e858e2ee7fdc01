"""Text in a CSV file that a spreadsheet will open."""

import re


def as_plain_text(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula.

    Some split cells at semicolons too, and some skip leading blanks.
    """
    return re.sub(r"((?:^|;)\s*)(?=[=+\-@])", r"\1'", cell)
