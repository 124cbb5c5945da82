"""Setting a result against another, or against a calculation in pandas."""

import numpy as np
import pandas as pd


def assert_same(found, expected):
    """The arms' labels count too."""
    pd.testing.assert_frame_equal(found.arms, expected.arms, rtol=1e-9, atol=1e-12)
    pd.testing.assert_frame_equal(found.increments, expected.increments, rtol=1e-9, atol=1e-12)


def assert_means(result, expected):
    np.testing.assert_allclose(result.arms[["mean_cost", "mean_effect"]], expected, rtol=1e-9)


def completed(study, imputed):
    """Each imputation as the study's own people, with nothing but their gaps taken from it."""
    measured = [name for name in study.people if name[:-2] in (*study.items, "u")]
    frames = (frame.astype({"id": int}).set_index("id")[measured] for frame in imputed)
    return [study.people.set_index("id").fillna(frame).reset_index() for frame in frames]
