"""Sizes past which the input is a mistake, or would exhaust memory. docs/input.md lists them."""

from crtcea._errors import InputError

MOST_ROWS = 20_000_000
MOST_MODEL_COLUMNS = 500
MOST_LEVELS = 50
MOST_VISITS = 64
MOST_WORKBOOK_BYTES = 2 * 2**30


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"The data have more than {MOST_ROWS:,} rows, which is the limit. Check that this is "
            "the right file, with one row for each person or visit."
        )


def check_model_width(count: int) -> None:
    """`count` has one for each numeric column and one for each indicator of a category."""
    if count > MOST_MODEL_COLUMNS:
        raise InputError(
            f"The model would have {count:,} columns, counting each level of a category, and the "
            f"limit is {MOST_MODEL_COLUMNS}. Use fewer auxiliaries and covariates, or merge levels."
        )
