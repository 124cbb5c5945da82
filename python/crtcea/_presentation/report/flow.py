"""Who was followed up, who died or dropped out, and who was analysed. It holds only counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crtcea._arrays import Mask
from crtcea._inference.analyse import Analysis
from crtcea._presentation.table import Table
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.trial import design_of, observed, people_of, spec_of
from crtcea._words import when


def flow_table(base: Analysis) -> Table:
    design = design_of(base.trial)
    arms = design.shown_arms
    counts = {
        (x, name): [int(who[arm.rows].sum()) for arm in arms] for x, name, who in _stages(base)
    }
    cells = {
        line: [f"{x:,} ({x / len(arm.rows):.1%})" for x, arm in zip(own, arms, strict=True)]
        for line, own in counts.items()
    }
    if design.in_transition:
        lost = [design.in_transition[place] for place in design.order]
        everyone = [len(arm.rows) + x for arm, x in zip(arms, lost, strict=True)]
        before = {
            ("Allocation", "Allocated"): everyone,
            ("Allocation", "Left out in transition"): lost,
        }
        counts = before | counts
        cells = {line: [f"{x:,}" for x in own] for line, own in before.items()} | cells
    index = pd.MultiIndex.from_tuples(list(counts), names=["stage", "people"])
    frame = pd.DataFrame(list(counts.values()), index, [str(arm.label) for arm in arms])
    rows, above = [], ""
    for (stage, name), own in cells.items():
        rows.append(["" if stage == above else stage, name, *own])
        above = stage
    notes = ["Each share is of the people who were included."] * bool(design.in_transition)
    if any(name.startswith("Dropped out") for _, name in frame.index):
        notes.append(
            "Somebody dropped out if they were not known to have died, and the effect was not "
            "measured at their last visit. That includes any who withdrew from follow-up."
        )
    if design.person is not None:
        notes.append("Somebody who was followed through several periods counts once in each.")
    header = ["Stage", "People", *frame.columns]
    return Table("flow", "Flow of participants", frame, header, rows, 2, notes, grouped=True)


def _stages(base: Analysis) -> Iterator[tuple[str, str, Mask]]:
    trial, dataset = base.trial, base.valued.dataset
    people, everyone = people_of(trial), np.ones(len(trial), dtype=bool)
    follow_up, after_death = people.follow_up, people.follow_up.after_death()
    yield "Allocation", "Included" if spec_of(trial).period else "Allocated", everyone

    seen = {
        time: ~np.isnan(people.values[name]) & ~after_death.get(name, ~everyone)
        for name, time in follow_up.visits.items()
    }
    measure = "Score" if spec_of(trial).lower_is_better else "Utility"
    for time, who in seen.items():
        yield "Follow-up", f"{measure} at {when(time)}", who
    dead = died if (died := follow_up.died()) is not None else ~everyone
    if follow_up.death is not None:
        yield "Losses", "Died", dead & (follow_up.death <= (follow_up.cut or np.inf))
    if seen:
        yield "Losses", "Dropped out", ~dead & ~seen[max(seen)]
    if follow_up.last_seen is not None:
        yield "Losses", "Survival unknown", np.isfinite(follow_up.last_seen) & ~dead

    cost, effect = (~np.isnan(observed(trial, outcome)) for outcome in OUTCOMES)
    yield "Analysis", "Complete cost", cost
    yield "Analysis", "Complete effect", effect
    yield "Analysis", "Both complete", cost & effect
    analysed = np.zeros_like(everyone)
    for arm in dataset.whole_arms or dataset.arms:
        analysed[arm.rows] = True
    yield "Analysis", "In the base case", analysed
