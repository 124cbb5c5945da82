"""Trial files."""

from typing import Any

import pandas as pd

from crtcea._data.trial import Trial
from crtcea._errors import InputError
from crtcea._files import FilePath


def read_trial(path: FilePath, **columns: Any) -> Trial:
    """Read a CSV file. The keywords are those of `Trial`."""
    try:
        with open(path, "rb") as file:
            # Cluster ids are labels, so 01 and 1 stay apart.
            frame = pd.read_csv(
                file, dtype={columns.get("cluster", "cluster"): str}, float_precision="round_trip"
            )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"{path} is not a UTF-8 CSV file: {error}".strip()) from None
    return Trial(frame, **columns)
