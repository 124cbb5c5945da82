import io
import itertools
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.text import Text

import crtcea
from crtcea import plots

SCRIPT, MATHS = "<script>alert(1)</script>", "$a_b$"


@pytest.fixture(scope="module")
def awkward():
    """Imputations of a simulated trial with costs of millions, tiny QALYs and unkind labels."""
    frame = crtcea.simulate_trial(size_cv=0.5, missing_cost=0.3, missing_effect=0.1).frame
    frame["arm"] = frame["arm"].map({"control": MATHS, "treatment": SCRIPT})
    frame["cluster"] = "Health centre number " + frame["cluster"].astype(str)
    frame[["cost", "qaly"]] *= [3000, 0.1]
    return crtcea.impute(crtcea.Trial(frame, control=MATHS), imputations=5)


@pytest.fixture
def result(frame):
    return crtcea.analyse(crtcea.Trial(frame), imputations=5)


def several(imputed):
    names = {"_R&D 50%": "gamma", "=1+1": "normal"}
    return {name: crtcea.analyse(imputed, cost_model=model) for name, model in names.items()}


FIGURES = {
    "net_benefit": lambda x: plots.net_benefit(
        several(x), range(0, 1_500_001, 10**5), currency="$"
    ),
    "acceptability": lambda x: plots.acceptability(several(x), currency="$"),
    "evpi": lambda x: plots.evpi(crtcea.analyse(x), currency="$"),
    "plane": lambda x: plots.plane(several(x), 3e8, currency="$"),
    "forest": lambda x: plots.forest(crtcea.compare(x.trial, imputations=2), currency="$"),
    "scenarios": lambda x: plots.forest(crtcea.sensitivity(x), "cost", currency="$"),
    "tipping_point": lambda x: plots.tipping_point(crtcea.tipping_point(x, "cost", MATHS)),
    "imputed_costs": lambda x: plots.imputed_costs(x, MATHS, currency="$"),
    "observed_imputed": lambda x: plots.observed_imputed(x, currency="$"),
    "traces": plots.traces,
    "missingness": lambda x: plots.missingness(x.trial),
    "cost_fit": lambda x: plots.cost_fit(x.trial, currency="$"),
}


def svg_lines(figure):
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format="svg")
    return [each.text for each in ElementTree.fromstring(image.getvalue()).findall(".//{*}text")]


@pytest.mark.parametrize("name", FIGURES)
def test_labels_stay_text_and_none_is_clipped_or_overlaps(awkward, name, monkeypatch):
    figure = FIGURES[name](awkward)
    assert any(MATHS in (line or "") for line in svg_lines(figure))

    boxes, draw = {}, Text.draw

    def recording(text, renderer):
        if text.get_visible() and text.get_text():
            boxes[text] = text.get_window_extent(renderer)
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", recording)
    FigureCanvasAgg(figure).draw()
    assert len(boxes) > 5
    inside = figure.bbox.padded(1).contains
    assert [t for t, box in boxes.items() if not (inside(*box.min) and inside(*box.max))] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(a, b) for a, b in pairs if boxes[a].padded(-1).overlaps(boxes[b])] == []


def test_names_and_units_reach_the_figure(awkward):
    lines = svg_lines(plots.plane(several(awkward), currency="$", effect_unit="DALY"))
    wanted = {"Incremental cost ($)", "Incremental effect (DALYs)"}
    wanted |= {f"{name}: 50% and 95% regions" for name in ("_R&D 50%", "=1+1")}
    assert wanted <= set(lines)
    assert any(SCRIPT in line for line in lines)


def test_the_curves_are_the_results_own_numbers(result):
    line, lower, upper, _ = plots.net_benefit(result).axes[0].lines
    table = result.inb(line.get_xdata())
    for each, column in ((line, "estimate"), (lower, "lower"), (upper, "upper")):
        assert np.array_equal(each.get_ydata(), table[column])
    [curve] = plots.acceptability(result).axes[0].lines
    assert np.array_equal(curve.get_ydata(), table["probability"])


def test_each_ellipse_holds_its_share_of_the_draws(result):
    draws = result.draws(100_000)[["effect", "cost"]].to_numpy()
    ellipses = plots.plane(result).axes[0].lines[:2]
    held = [Path(line.get_xydata()).contains_points(draws).mean() for line in ellipses]
    assert held == pytest.approx([0.5, 0.95], abs=0.005)


@pytest.mark.parametrize(
    ("truth", "link"), [("gamma", "identity"), ("gamma", "log"), ("lognormal", "log")]
)
def test_the_true_cost_model_follows_the_histogram(truth, link):
    trial = crtcea.simulate_trial(clusters=300, cluster_size=60, cost_distribution=truth)
    axes = plots.cost_fit(trial, link=link).axes[0]
    shares, edges, _ = axes.patches[0].get_data()
    errors = {
        name: abs(np.interp((edges[1:] + edges[:-1]) / 2, *line.get_data()) - shares).max()
        for name, line in zip(("normal", "lognormal", "gamma"), axes.lines, strict=True)
    }
    assert errors.pop(truth) < 0.01 < min(errors.values())


def test_boxes_are_quartiles_of_the_clusters_imputed_costs(frame):
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=5)
    gaps = frame[frame["cost"].isna() & (frame["arm"] == "treatment")]
    worst = gaps["cluster"].value_counts(sort=False).idxmax()
    rows = gaps.index[gaps["cluster"] == worst]
    axes = plots.imputed_costs(imputed, "treatment").axes[0]
    assert axes.get_yticklabels()[0].get_text().startswith(f"{worst} ({len(rows)} of")
    quartiles = np.quantile([each.loc[rows, "cost"] for each in imputed], [0.25, 0.75])
    # Each cost counts as the mean of its five neighbours.
    assert axes.patches[0].get_bbox().intervalx == pytest.approx(quartiles, rel=0.05)


def test_missingness_bars_add_up_to_the_missing_costs(frame):
    everyone, missing = plots.missingness(crtcea.Trial(frame)).axes[1].patches
    own = frame.loc[frame["arm"] == "treatment", "cost"]
    assert (everyone.get_data()[0].sum(), missing.get_data()[0].sum()) == (
        len(own),
        own.isna().sum(),
    )


def test_what_cannot_be_drawn_is_refused(result):
    complete = crtcea.impute(crtcea.simulate_trial())
    for draw, message in [
        (lambda: plots.traces(complete), "no chains"),
        (lambda: plots.imputed_costs(complete), "No cost is missing"),
        (lambda: plots.net_benefit(complete), "takes Result objects"),
        (lambda: plots.net_benefit(result, 20000), "two thresholds"),
        (lambda: plots.forest(result.increments), "compare or sensitivity"),
    ]:
        with pytest.raises(crtcea.InputError, match=message):
            draw()


def test_matplotlib_loads_only_with_the_plots():
    script = (
        "import sys, contextlib, crtcea, crtcea._cli.main\n"
        "with contextlib.suppress(SystemExit): crtcea._cli.main.main(['--version'])\n"
        "print('matplotlib' in sys.modules, crtcea.plots.__name__, 'matplotlib' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[-1] == "False crtcea.plots True"


def test_one_huge_bill_does_not_flatten_a_histogram(frame):
    frame.loc[frame.cost.idxmax(), "cost"] = 1e6
    imputed = crtcea.impute(crtcea.Trial(frame), imputations=5)
    for figure in (plots.observed_imputed(imputed), plots.imputed_costs(imputed)):
        assert figure.axes[0].get_xlim()[1] < 10 * frame.cost.median()
