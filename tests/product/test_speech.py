"""On the command line, a message speaks in flags."""

import re

import pytest

from crtcea._cli.speech import in_flags


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--effect u0,u1,u2", "--effect u0=0,u1=0.5,u2=1"),
        (
            "--discount 0.035",
            "as in --cost c1=1,c2=2. To discount effects alone, give --discount effect=rate.",
        ),
        ("--imputations 1", "--imputations is 1"),
        ("--arm cluster --cluster arm", "with --control and --treatment, or"),
        ("--cluster half", "give --clusters-restart. If"),
        ("--cluster half", "give --no-cluster, and"),
        ("--arm half", "as in --control 1."),
        ("--cost words", "declare it in --missing-values."),
        ("--cost coded", "give --missing-values -99."),
        ("--dimensions qaly=a,b", "as in --value-set UK-5L."),
        ("--unit-costs gp=4", "--unit-costs names 'gp'"),
        ("--person id --visit half", "--times 1=0,2=0.5,3=1"),
    ],
)
def test_advice_is_in_flags(command, frame, tmp_path, flags, advice):
    frame = frame.assign(half=frame.index % 2 + 1, words="n/k", coded=frame.cost.fillna(-99))
    frame["id"] = frame.groupby("cluster").cumcount() // 2 + 100 * frame.cluster
    frame.rename(columns={"id": "id" if "--person" in flags else "x"}).to_csv(
        tmp_path / "t.csv", index=False
    )
    errors = command("analyse", tmp_path / "t.csv", "--missing", "complete-case", *flags.split())[2]
    assert advice in errors
    assert not re.search(
        r"[{}]|=(True|None|['\[])|\b[a-z]+_[a-z]+\b", errors.replace(str(tmp_path), "")
    )


def test_a_files_mistake_is_in_its_keys():
    said = "e.toml: t.csv: Give clusters_restart=True (--clusters-restart), or cost={'c1': 1}."
    assert in_flags(said) == "e.toml: t.csv: Give clusters_restart = true, or cost = {'c1' = 1}."


def test_what_the_user_wrote_is_left_alone():
    said = "/data/cost_scale.csv: Column 'missing_values', row 3, has 'seed=1'. The cost is high."
    assert in_flags(said) == said
