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


@pytest.fixture
def page():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=FLAGS) as browser,
    ):
        page, trouble = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            ),
        )
        yield page
        assert not trouble


def test_the_replay_follows_the_picker_the_slider_and_the_play_button(page):
    name = "<img src=x onerror=alert(1)></script>"
    groups = [{"name": "slow", "mobility": straight(20)}, {"name": name, "mobility": straight(100)}]
    result = scenarios.run(
        keys(duration_s=120, estimators=[{"kind": "count", "name": name}]) | {"ues": groups},
        out="out",
    )
    page.goto(Path("out/report.html").resolve().as_uri())

    def pictures():
        return [
            page.evaluate(f"document.getElementById('{canvas}').toDataURL()")
            for canvas in ("cells", "speeds")
        ]

    assert "true: 20 km/h" in page.inner_text("#readings")
    page.select_option("#ue", label=f"{name}/0")
    before = pictures()
    page.fill("#time", "50")
    row = result.trace[(result.trace["ue"] == f"{name}/0") & (result.trace["t_s"] == 48)].iloc[0]
    passed = ((result.handovers["ue"] == f"{name}/0") & (result.handovers["t_s"] <= 50)).sum()
    readings = page.locator("#readings li").all_text_contents()
    assert readings[:2] == [
        "true: 100 km/hhigh",
        f"{name}: {row['est_kmh']:.0f} km/h{row['state']}",
    ]
    assert readings[2].startswith(f"{passed} handovers")
    assert all(old != new for old, new in zip(before, pictures(), strict=True))
    page.click("#play")
    page.wait_for_function("Number(document.getElementById('time').value) > 52")
    page.click("#play")
    assert page.inner_text("#play") == "Play"


def test_the_page_of_a_heavy_run_stays_under_5_mb_and_loads(page):
    estimators = [
        {"kind": "count", "name": f"e{number}", "window_s": 5 + number, "step_s": 2}
        for number in range(10)
    ]
    groups = [{"name": f"g{number}", "mobility": straight(30 + 9 * number)} for number in range(30)]
    scenarios.run(keys(duration_s=4000, estimators=estimators) | {"ues": groups}, out="out")
    assert Path("out/report.html").stat().st_size < 5_000_000
    page.goto(Path("out/report.html").resolve().as_uri())
    assert page.locator("#ue option").count() > 1
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
