"""A trial as a reader makes it from a file with labels."""

from crtcea._files.source import Source
from crtcea._spec.changes import laid_over
from crtcea._spec.spec import Spec
from crtcea._trial.trial import Trial, trial_from


def labelled_trial(frame, variables, values, **keywords):
    source = Source("trial.dta", variable_labels=variables, value_labels=values)
    return trial_from(Trial, frame, source, laid_over(Spec(), keywords))
