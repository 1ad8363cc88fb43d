"""The report in a real browser, with the network cut off."""

import shutil
from pathlib import Path

import pytest
from helpers import keys, straight
from playwright.sync_api import sync_playwright

import scenarios

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium_path():
    for name in ("chromium", "chromium-browser", "google-chrome"):
        path = shutil.which(name)
        if path:
            return path
    pytest.skip("needs Chromium on the PATH")


@pytest.fixture
def page():
    """A page that fails the test on a script error, a dialog, or a request to the network."""
    path = chromium_path()
    trouble = []

    def on_error(error):
        trouble.append(error)

    def on_dialog(dialog):
        trouble.append(dialog.message)
        dialog.dismiss()

    def on_request(request):
        if not request.url.startswith(("file:", "data:")):
            trouble.append(request.url)

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as browser,
    ):
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", on_error)
        page.on("dialog", on_dialog)
        page.on("request", on_request)
        yield page
        assert not trouble


def picture(page, canvas):
    return page.evaluate(f"document.getElementById('{canvas}').toDataURL()")


@pytest.mark.slow
def test_the_replay_follows_the_picker_the_slider_and_the_play_button(page):
    name = "<img src=x onerror=alert(1)></script>"
    groups = [{"name": "slow", "mobility": straight(20)}, {"name": name, "mobility": straight(100)}]
    scenario = keys(duration_s=120, estimators=[{"kind": "count", "name": name}], ues=groups)
    result = scenarios.run(scenario, out="out")
    page.goto(Path("out/report.html").resolve().as_uri())
    assert "true: 20 km/h" in page.inner_text("#readings")

    ue = f"{name}/0"
    page.select_option("#ue", label=ue)
    cells_before = picture(page, "cells")
    speeds_before = picture(page, "speeds")
    page.fill("#time", "50")
    assert picture(page, "cells") != cells_before
    assert picture(page, "speeds") != speeds_before

    latest = result.trace.set_index(["ue", "t_s"]).loc[ue, 48]
    handovers = result.handovers[result.handovers["ue"] == ue]
    passed = (handovers["t_s"] <= 50).sum()
    truth, estimate, count = page.locator("#readings li").all_text_contents()
    assert truth == "true: 100 km/hhigh"
    assert estimate == f"{name}: {latest['est_kmh']:.0f} km/h{latest['state']}"
    assert count.startswith(f"{passed} handovers")

    page.click("#play")
    page.wait_for_function("Number(document.getElementById('time').value) > 52")
    page.click("#play")
    assert page.inner_text("#play") == "Play"


@pytest.mark.slow
def test_the_page_of_a_heavy_run_stays_under_5_mb_and_loads(page):
    estimators = [
        {"kind": "count", "name": f"e{number}", "window_s": 5 + number, "step_s": 2}
        for number in range(10)
    ]
    groups = [{"name": f"g{number}", "mobility": straight(30 + 9 * number)} for number in range(30)]
    scenarios.run(keys(duration_s=4000, estimators=estimators, ues=groups), out="out")
    assert Path("out/report.html").stat().st_size < 5_000_000
    page.goto(Path("out/report.html").resolve().as_uri())
    assert page.locator("#ue option").count() > 1
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
