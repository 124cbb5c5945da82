"""No message quotes a column that is not in use, and each has a form with nobody's value in it."""

import json
import pickle

import pandas as pd
import pytest

import crtcea
from crtcea._errors import marked
from crtcea._messages import shareable
from input.saved import CLEAN, save_text

NAMED = CLEAN.assign(name=[f"Smith{i}" for i in range(len(CLEAN))], born="1950-03-01")
TEXT = NAMED.to_csv(index=False)


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("Smith3,", "Smith3, Jr,"),
        TEXT.replace(",born", ""),
        TEXT.partition("\n")[2],
        TEXT.replace("Smith3,", "Smith Смит,").replace("control", "x").encode("cp1251", "replace"),
    ],
    ids=["ragged", "unnamed column", "no header", "code page"],
)
def test_a_refusal_quotes_no_unused_column(tmp_path, text):
    with pytest.raises(crtcea.InputError) as caught:
        crtcea.read_trial(save_text(tmp_path, text))
    for secret in ("Smith", "1950", "Смит".encode("cp1251").decode("cp1252")):
        assert secret not in str(caught.value)


def first_is(column, value):
    return NAMED.assign(**{column: [value, *NAMED[column][1:]]})


TWICE = pd.concat([NAMED, NAMED[:1]]).assign(visit=1)


@pytest.mark.parametrize(
    ("frame", "keywords", "secret"),
    [
        (first_is("cost", "about 4321"), {}, "4321"),
        (first_is("cost", "4,321"), {}, "321"),
        (first_is("arm", None), {}, str(CLEAN["cost"][0])),
        (first_is("cost", "?").set_index("name"), {}, "Smith"),
        (NAMED, {"arm": "name"}, "Smith"),
        (TWICE, {"person": "name", "visit": "visit"}, "Smith"),
    ],
)
def test_an_error_has_a_form_to_share(tmp_path, frame, keywords, secret):
    with pytest.raises(crtcea.InputError) as caught:
        crtcea.Trial(frame, **keywords)
    error = pickle.loads(pickle.dumps(caught.value))
    assert secret in str(error)
    assert str(error).isascii()
    assert secret not in shareable(marked(error))
    assert "[a value]" in shareable(marked(error))


def test_a_files_name_keeps_the_form_to_share(tmp_path):
    path = save_text(tmp_path, first_is("cost", "about 4321").to_csv(index=False))
    with pytest.raises(crtcea.InputError, match="about 4321") as caught:
        crtcea.read_trial(path)
    assert shareable(marked(caught.value)) == str(caught.value).replace("'about 4321'", "[a value]")


@pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")
def test_a_results_warnings_have_a_form_to_share():
    trial = crtcea.Trial(first_is("cost", 99998).assign(age=first_is("age", 998)["age"]))
    result = crtcea.analyse(trial, auxiliary=["age"], imputations=2)
    result = pickle.loads(pickle.dumps(result))
    quoting = [text for text in result.warnings if "998" in text]
    assert len(quoting) == 2
    assert all(text.isascii() for text in quoting)
    assert "998" not in "".join(json.loads(result.to_json())["warnings"])
