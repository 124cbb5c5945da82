"""Tables with a row for each analysis, and for each treatment if there are several."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from crtcea._trial.design import Design


def by_treatment(
    rows: Mapping[tuple[Any, Any], Mapping[str, Any]], name: str, design: Design, **attrs: Any
) -> pd.DataFrame:
    """`rows` are by (a label, the treatment). With one treatment, the index is the label alone."""
    control, *others = (arm.label for arm in design.shown_arms)
    index: pd.Index = pd.MultiIndex.from_tuples(list(rows), names=[name, "treatment"])
    table = pd.DataFrame(list(rows.values()), index if others[1:] else index.get_level_values(0))
    table.attrs.update(({"control": control, "treatment": others[0]} | attrs).items())
    return table
