"""What a result covers, in words."""

from collections.abc import Iterator

from crtcea._inference.basis import LOWER_IS_BETTER, Basis
from crtcea._words import and_list, counted


def basis_sentences(basis: Basis) -> str:
    return " ".join([*_times(basis), _discounting(basis), *_the_rest(basis)])


def horizon(basis: Basis) -> str | None:
    return None if basis.horizon is None else _years([basis.horizon])


def _times(basis: Basis) -> Iterator[str]:
    if basis.horizon is None:
        yield "Cost and effect came as totals, so no horizon or visit times were given."
        return
    measures = "scores" if basis.lower_is_better else "utilities"
    effect = f"{measures} at {_years(basis.visits)}" if basis.visits else "the effect as a total"
    if basis.own_times:
        effect += " (each person's own times where known)"
    ends = basis.cost_times
    cost = f"costs to {_years(ends)}" if ends else "costs that were given no times"
    yield f"The horizon is {horizon(basis)}, with {effect}, and {cost}."
    if basis.cut:
        yield "The value at the horizon lies on the straight line between the last two visits."


def _discounting(basis: Basis) -> str:
    cost, effect = (f"{100 * rate:g}%" for rate in basis.discount)
    if cost == effect:
        return f"The discount rate is {cost} a year."
    return f"The discount rate is {cost} a year for costs and {effect} for effects."


def _the_rest(basis: Basis) -> Iterator[str]:
    if basis.lower_is_better:
        yield LOWER_IS_BETTER
    if basis.value_set:
        yield f"EQ-5D answers were scored with the value set {basis.value_set}."
    if basis.deaths is not None:
        yield f"{counted(basis.deaths, 'person', 'people')} died during follow-up."
    if basis.left_out:
        yield f"The perspective leaves out these costs: {and_list(basis.left_out)}."


def _years(times: list[float] | tuple[float, ...]) -> str:
    shown = [f"{time:.3g}" for time in times]
    return f"{and_list(shown)} year{'' if shown == ['1'] else 's'}"
