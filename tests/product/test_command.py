import json
import os
import select
import signal
import subprocess
import sys

import pytest

import crtcea

CRTCEA = [sys.executable, "-m", "crtcea"]


@pytest.fixture
def file(frame, tmp_path):
    frame.to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_pbs_from_the_command_line(shared, pbs, command):
    flags = "--arm trt --cluster site --control 1 --auxiliary age,gender,c0 --threshold 20000"
    status, output, errors = command("analyse", shared / "data" / "pbs_wide.csv", *flags.split())
    assert (status, errors) == (0, "")
    assert output == crtcea.analyse(pbs, auxiliary=["age", "gender", "c0"]).summary(20000) + "\n"
    assert output.startswith("Arm '2' (treatment) minus arm '1' (control)")


def test_json_is_strict_and_alone_on_standard_output(frame, file, command):
    flags = ["--missing", "complete-case", "--no-small-sample", "--threshold", "0,25000", "--json"]
    status, output, _ = command("analyse", file, *flags)
    document = strict(output)
    result = crtcea.analyse(crtcea.Trial(frame), missing="complete-case", small_sample=False)
    assert (status, document["format"], document["warnings"]) == (0, 3, [])
    assert document["arms"]["control"] == pytest.approx(dict(result.arms.loc["control"]))
    assert document["increments"]["cost"]["df"] is None
    assert list(document["inb"][1]) == ["threshold", *result.inb(25000)]
    assert document["inb"][1]["estimate"] == pytest.approx(result.inb(25000).estimate.item())
    assert crtcea.Plan(**document["plan"]) == result.plan


def test_flags_override_a_plan_file(file, command, tmp_path):
    crtcea.Plan(cost_model="normal", imputations=3, cluster_size=True, seed=4).write(
        tmp_path / "plan.toml"
    )
    flags = "--seed 5 --no-cluster-size --adjust cost=area,effect=area,baseline"
    flags += " --auxiliary control=baseline,area --auxiliary treatment=area"
    output = command("analyse", file, "--plan", tmp_path / "plan.toml", *flags.split(), "--json")[1]
    assert crtcea.Plan(**strict(output)["plan"]) == crtcea.Plan(
        cost_model="normal",
        imputations=3,
        seed=5,
        link="identity",
        auxiliary={"control": ["baseline", "area"], "treatment": ["area"]},
        adjust={"cost": ["area"], "effect": ["area", "baseline"]},
    )


def test_warnings_go_to_standard_error_and_into_the_result(file, command):
    status, output, errors = command("analyse", file, "--auxiliary", "area,area", "--json")
    assert status == 0
    assert errors.splitlines() == [
        f"crtcea: warning: {text}" for text in strict(output)["warnings"]
    ]
    assert errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cost costs", "Did you mean 'cost'"),
        ("--threshold 20,000", "Write 20000"),
        ("--threshold lots", "number"),
        ("--imputations 1", "from 2"),
        ("--adjust baseline", "cost=c0"),
        ("--plan absent.toml", "Cannot read"),
        ("--cost-model weibull", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_a_message(file, command, flags, message):
    status, output, errors = command("analyse", file, *flags.split(), "--json")
    assert (status, output) == (2, "")
    assert message in errors


def test_a_numerical_failure_exits_3(frame, file, command):
    frame.assign(qaly=frame.cost / 1024).to_csv(file, index=False)
    status, _, errors = command(
        "analyse", file, "--missing", "complete-case", "--estimand", "model"
    )
    assert status == 3
    assert "Arm 'control'" in errors


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("threads", [1, 3])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(tmp_path, threads):
    import termios

    crtcea.simulate_trial(clusters=3000, cluster_size=4, missing_cost=0.3).frame.to_csv(
        tmp_path / "large.csv", index=False
    )
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    # Left alone, this run would take many minutes.
    flags = ["--imputations", "10000", "--nodes", "200", "--threads", str(threads)]
    with subprocess.Popen(
        [*CRTCEA, "analyse", tmp_path / "large.csv", *flags],
        stderr=theirs,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # A background job ignores it.
    ) as process:
        try:
            screen = b""
            while b"%|" not in screen:
                assert select.select([ours], [], [], 60)[0], screen
                screen += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
            assert b"Traceback" not in screen + os.read(ours, 65536)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
