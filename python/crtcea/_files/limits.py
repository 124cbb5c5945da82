"""Sizes past which the input is a mistake, or would exhaust memory. docs/input.md lists them."""

from crtcea._errors import InputError

MOST_ROWS = 10_000_000
MOST_CELLS = 500_000_000
MOST_TEXT_BYTES = 4 * 2**30
MOST_WORKBOOK_BYTES = 2**30
MOST_MODEL_COLUMNS = 200
#: 200 items, at baseline and 12 later visits.
MOST_COST_COLUMNS = 2600
MOST_VISITS = 64


def check_table_size(rows: int, columns: int = 1) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The data have more than {MOST_ROWS:,} rows, which is the limit. Check that this is "
            "the right file, with one row for each person or visit."
        )
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"The data have {rows:,} rows of {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells. Keep only the columns that the analysis needs."
        )


def check_bytes(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{what} is larger than {most / 2**30:g} GiB, which is the limit. Save the columns "
            "that the analysis needs as CSV or Parquet."
        )


def check_model_width(costs: int, count: int) -> None:
    """`count` has one for each other numeric column, and one for each indicator of a category."""
    if costs > MOST_COST_COLUMNS:
        raise InputError(
            f"There are {costs:,} columns of costs, and the limit is {MOST_COST_COLUMNS:,}. Add up "
            "the items that share a price and a category."
        )
    if count > MOST_MODEL_COLUMNS:
        raise InputError(
            f"The model would have {count:,} columns beside its costs, counting each level of a "
            f"category, and the limit is {MOST_MODEL_COLUMNS}. Use fewer auxiliaries and "
            "covariates, or merge levels."
        )
