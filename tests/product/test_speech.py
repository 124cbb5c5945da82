"""On the command line, a message speaks in flags."""

import re

import pytest

import crtcea


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--effect u0,u1,u2", "--effect u0=0,u1=0.5,u2=1"),
        (
            "--discount 0.035",
            "as in --cost c1=1,c2=2. To discount effects alone, give --discount effect=0.035.",
        ),
        ("--imputations 1", "--imputations is 1"),
        ("--arm cluster --cluster arm", "with --control and --treatment, or"),
        ("--cluster half", "give --clusters-restart."),
        ("--cluster half", "give --no-cluster and --site half."),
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


def test_a_files_mistake_is_in_its_keys_and_a_flags_is_in_flags(command, frame, tmp_path):
    frame.assign(half=frame.index % 2).to_csv(tmp_path / "t.csv", index=False)
    file = tmp_path / "e.toml"
    file.write_text('[data]\nfile = "t.csv"\ncluster = "half"')
    errors = command("analyse", file)[2]
    assert "give clusters_restart = true." in errors
    assert 'give cluster = false and site = "half"' in errors
    with pytest.raises(
        crtcea.InputError, match=r"give clusters_restart=True \(--clusters-restart\)\."
    ):
        crtcea.read_trial(tmp_path / "t.csv", cluster="half")
    file.write_text('[data]\nfile = "t.csv"\n[costing]\ndiscount = 0.035')
    assert "as in cost = { c1 = 1, c2 = 2 }." in command("analyse", file)[2]
    file.write_text('[data]\nfile = "t.csv"')
    assert "--unit-costs names 'gp'" in command("analyse", file, "--unit-costs", "gp=4")[2]


def test_what_the_user_wrote_is_left_alone(command, frame, tmp_path):
    path = tmp_path / "cost_scale.csv"
    frame.assign(missing_values="seed=1").to_csv(path, index=False)
    errors = command("analyse", path, "--cost", "missing_values")[2]
    assert "cost_scale.csv: Column 'missing_values', row 2" in errors
    assert "has the text 'seed=1'" in errors


def test_a_shared_output_advises_in_both_and_holds_nobodys_value(frame):
    with pytest.warns(
        crtcea.CrtceaWarning, match=r"give missing_values=\[-99\] \(--missing-values -99\)"
    ):
        trial = crtcea.Trial(frame.assign(cost=frame.cost.fillna(-99)))
    result = crtcea.analyse(trial, missing="complete-case", estimand="participant")
    assert "give missing_values=[a value] (--missing-values [a value])." in result.to_json()
