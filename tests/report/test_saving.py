"""A report's figures are drawn once, and look as matplotlib itself would have drawn them."""

import io
import zipfile

import docx
import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

import crtcea
from crtcea import plots
from crtcea._presentation.figures import canvas, settled

pytestmark = pytest.mark.filterwarnings("ignore::crtcea.CrtceaWarning")


def brief(frame, threads):
    trial = crtcea.Trial(frame.dropna())
    return crtcea.report(trial, estimand="participant", models=["participant"], threads=threads)


def saved(report, folder, *endings):
    return {x: report.write(folder / f"r.{x}")[0].read_bytes() for x in endings}


def test_the_files_depend_on_neither_their_order_nor_the_threads(frame, tmp_path, monkeypatch):
    drawn, make = [], canvas.canvas
    monkeypatch.setattr(canvas, "canvas", lambda *x, **y: drawn.append(1) or make(*x, **y))
    report = brief(frame, 2)
    files = saved(report, tmp_path, "docx", "html")
    word = docx.Document(tmp_path / "r.docx")
    assert len(drawn) == len(word.inline_shapes) == files["html"].count(b"<img ")
    assert saved(brief(frame, 1), tmp_path, "html", "docx") == files

    with zipfile.ZipFile(tmp_path / "r.docx") as archive:
        height, width, _ = imread(io.BytesIO(archive.read("word/media/image1.png"))).shape
    shape = word.inline_shapes[0]
    assert shape.height / shape.width == pytest.approx(height / width, rel=1e-5)

    with matplotlib.rc_context({"font.family": "DejaVu Serif"}):
        assert saved(report, tmp_path, "html") != {"html": files["html"]}

    # A table's notes stay on the page of its last row.
    for table in (x for x in word.tables[1:] if x._tbl.getnext().text):
        assert table.rows[-1].cells[0].paragraphs[0].paragraph_format.keep_with_next


@pytest.mark.parametrize("name", ["acceptability", "missingness"])
def test_a_settled_figure_is_the_picture_that_matplotlib_draws(frame, name):
    trial = crtcea.Trial(frame)
    given = trial if name == "missingness" else crtcea.analyse(trial, imputations=2)
    usual, ours = (getattr(plots, name)(given) for _ in range(2))
    pixels = settled.Settled(ours, settled.Ruler()).pixels()
    usual.set_dpi(200)
    with matplotlib.rc_context({"text.hinting": "none"}):
        FigureCanvasAgg(usual).draw()
    difference = np.asarray(usual.canvas.buffer_rgba(), float) - pixels
    assert (np.abs(difference) > 32).sum() < 0.001 * (pixels < 128).sum()
    assert np.array_equal(np.rint(255 * imread(io.BytesIO(settled.png(pixels)))), pixels[:, :, :3])
