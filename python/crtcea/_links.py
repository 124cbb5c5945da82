"""Which link a cost model takes."""

from crtcea._errors import InputError


def first_link(cost_model: str, link: str, adjusted: bool) -> str:
    """The link to try first. Raises for a model that does not exist."""
    skewed = cost_model != "normal"
    if link == "log" and not skewed:
        raise InputError(
            "Normal costs have no log link. Use the identity link, or the gamma or lognormal "
            "cost model."
        )
    if link == "identity" and skewed and adjusted:
        raise InputError(
            f"The {cost_model} cost model can be adjusted only under the log link, which keeps "
            "every mean positive. Use the log link, or the normal cost model."
        )
    if link == "auto":
        return "log" if skewed and adjusted else "identity"
    return link


def link_for(cost_model: str, wanted: str, adjusted: bool) -> str:
    """`wanted` if the model has a choice of link, for running one plan under several models."""
    return "auto" if cost_model == "normal" or adjusted else wanted
