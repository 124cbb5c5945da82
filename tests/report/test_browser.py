import json
import os
import re
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        path = None
    if path is None:
        reason = "the browser tests need chromium and the playwright package"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a local file, offline. Gives the page, and whatever it tried beyond showing itself."""
    context = browser.new_context(offline=True)

    def open_page(path):
        page, events = context.new_page(), []
        own = (path.as_uri(), "data:")
        page.on("request", lambda x: x.url.startswith(own) or events.append(x.url))
        # A request that the page's own policy blocks shows only on the console.
        page.on("console", lambda x: events.append(x.text))
        page.on("dialog", lambda x: (events.append(x.message), x.dismiss()))
        page.goto(path.as_uri())
        return page, events

    yield open_page
    context.close()


def assert_shows(text, values):
    """Each number in the text is its value, rounded to the digits shown."""
    shown = re.findall(r"-?[\d.]+", re.sub("[£,\N{WORD JOINER}]", "", text).replace("−", "-"))
    for number, value in zip(shown, values, strict=True):
        assert float(number) == round(value, len(number.partition(".")[2]))


def test_the_real_trials_page_agrees_with_the_json_and_fits(visit, command, shared, tmp_path):
    flags = [shared / "data" / "pbs_wide.csv", "--arm", "trt", "--cluster", "site"]
    flags += ["--control", "1", "--auxiliary", "age,c0", "--threshold", "20000"]
    assert command("report", *flags, "--currency", "£", "-o", tmp_path / "r.html")[0] == 0
    expected = json.loads(command("analyse", *flags, "--json")[1])
    page, events = visit(tmp_path / "r.html")

    for name, row in {**expected["increments"], "inb": expected["inb"][0]}.items():
        text = " ".join(page.locator(f"#headline-{name} dd").all_inner_texts())
        assert_shows(text, [row["estimate"], 95, row["lower"], row["upper"]])
    chance = page.inner_text("#headline-probability .value")
    assert_shows(chance, [100 * expected["inb"][0]["probability"]])
    assert page.evaluate("[...document.images].filter(x => x.naturalWidth > 0).length") == 15

    scrolling = "[...document.querySelectorAll('.scroll')].some(x => x.scrollWidth > x.clientWidth)"
    # 658 pixels is A4 less the margins. No table may scroll, even on a phone.
    for media, width in (("screen", 1280), ("screen", 360), ("print", 658)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not page.evaluate(scrolling)
    assert events == []


def test_markup_in_labels_is_shown_and_not_run(visit, command, frame, tmp_path):
    script = "<script>alert(1)</script>"
    frame["arm"] = frame["arm"].map({"control": "control", "treatment": script})
    frame.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--title", script, "--currency", "<b>", "--effect-unit", '"><i>', "--imputations", "2"]
    assert command("report", tmp_path / "t.csv", "-o", tmp_path / "r.html", *flags)[0] == 0
    page, events = visit(tmp_path / "r.html")
    assert page.title() == page.inner_text("h1") == script
    assert f"(the {script} arm)" in page.inner_text(".verdict")
    assert page.locator("script, b, i").count() == 0
    assert page.evaluate("[...document.images].every(x => x.naturalWidth > 0)")
    assert events == []


@pytest.mark.parametrize("policy", ["", "default-src 'none'"])
def test_the_watch_on_requests_sees_one(visit, tmp_path, policy):
    meta = f'<meta http-equiv="Content-Security-Policy" content="{policy}">' * bool(policy)
    (tmp_path / "p.html").write_text(f'{meta}<img src="other.png">')
    assert any("other.png" in event for event in visit(tmp_path / "p.html")[1])
