"""Run the validity study, and write its tables and plot for docs/validity.md.

    python bench/validity/run.py [--output build/validity] [--data ../shared/data]

A stopped run resumes from its output folder. Empty the folder after changing the method.
"""

import argparse
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from grid import AUXILIARY, CATEGORIES, NEGATIVE_CONTROL, POPULATIONS, RESAMPLED, SCENARIOS, TRIALS
from scores import markdown, plot, scores

import crtcea

#: Naming the estimand gives the default's answer, without fitting the model beside it again.
DEFAULT = {"estimand": "participant"}
BEFORE = {**DEFAULT, "before_deletion": True, "missing": "complete-case", "adjust": {}}
METHODS = {"default": DEFAULT, "before deletion": BEFORE}
MODEL = {"model": {"cost_model": "gamma"}}
APPROACHES = ("multilevel", "single-level", "complete-case")


def write_populations(data: Path, folder: Path) -> None:
    """RAND gains yearly totals, and an effect on the scale of a utility."""
    folder.mkdir(parents=True, exist_ok=True)
    rand = pd.read_csv(data / "rand_costs.csv")
    for year in (1, 2):
        rand[f"total{year}"] = sum(rand[f"{name}{year}"] for name in CATEGORIES)
    rand.assign(health=rand.mental_health / 100).to_csv(folder / "rand.csv", index=False)
    pd.read_csv(data / "pbs_wide.csv").to_csv(folder / "pbs.csv", index=False)


def designs(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Resampled scenarios have their own columns, so each is a study of its own."""
    yield "simulated", {"scenarios": SCENARIOS, "analysis": {"auxiliary": AUXILIARY}}
    for name, (scenario, analysis) in RESAMPLED.items():
        population = POPULATIONS[scenario["population"]]
        populations = {scenario["population"]: {**population, "file": folder / population["file"]}}
        design = {"scenarios": {name: scenario}, "analysis": analysis, "populations": populations}
        yield re.sub(r"\W+", "-", name), design


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/validity"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--trials", type=int, default=TRIALS)
    parser.add_argument("--model-trials", type=int, default=TRIALS, help="for the Gamma model")
    parser.add_argument("--imputations", type=int, default=crtcea.Plan().imputations)
    arguments = parser.parse_args()
    output = arguments.output
    warnings.simplefilter("ignore", crtcea.CrtceaWarning)  # Failures are counted in the tables.

    def run(name: str, design: dict[str, Any], methods: dict, model_trials: int) -> pd.DataFrame:
        """The model shares the imputations of the first trials, so the rest need another seed."""
        analysis = {**design["analysis"], "imputations": arguments.imputations}
        blocks = [(model_trials, methods | MODEL), (arguments.trials - model_trials, methods)]
        folders = []
        for seed, (trials, own) in enumerate(blocks, start=1):
            if trials:
                folders.append(output / f"{name}-{seed}")
                settings = {**design, "analysis": analysis, "methods": own, "trials": trials}
                study = crtcea.study(output=folders[-1], seed=seed, **settings)
        return scores(study, folders)

    write_populations(arguments.data, output / "data")
    with_model = min(arguments.model_trials, arguments.trials)
    found = pd.concat(run(*each, METHODS, with_model) for each in designs(output / "data"))
    found.query("method != 'before deletion'").to_csv(output / "validity.csv", float_format="%.4g")
    plot(found.loc["default"], found.loc["model"], output / "validity.png")
    print(markdown(found.loc["default"], found.loc["model"]), end="\n\n", flush=True)

    methods = {name: {**DEFAULT, "missing": name} for name in APPROACHES}
    design = {"common": NEGATIVE_CONTROL, "analysis": {"auxiliary": AUXILIARY}}
    controls = run("controls", design, {**methods, "before deletion": BEFORE}, 0)
    print(markdown(controls.droplevel("scenario").loc[list(APPROACHES)], share=0.45))


if __name__ == "__main__":
    main()
