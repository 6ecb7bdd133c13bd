"""How long each live figure takes to redraw when a slider moves. Run it after `make book`.

python -m tests.benchmarks.live_figures [SITE]

Each slider is swept from end to end, while the others stand at their highest, which costs most.
The time is the processor's, on the browser's main thread, until the new frame has been painted.
"""

import os
import shutil
import statistics
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.site.figures import PAGES

STOPS = 12  # on each slider
MOVE = """async (slider, share) => {
    slider.value = Number(slider.min) + share * (slider.max - slider.min);
    slider.dispatchEvent(new Event('input', {bubbles: true}));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
}"""


def redraws(page):
    """The milliseconds that each move takes."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    figure = page.locator("figure.live")
    figure.scroll_into_view_if_needed()
    if figure.get_by_role("radio").count():
        figure.get_by_role("radio").last.check()
    sliders = [slider.element_handle() for slider in figure.get_by_role("slider").all()]
    for slider in sliders:
        slider.evaluate(MOVE, 1)
    for slider in sliders:
        for stop in range(STOPS):
            before = busy()
            slider.evaluate(MOVE, stop / (STOPS - 1))
            yield busy() - before


def main():
    site = Path(sys.argv[1] if sys.argv[1:] else "_build/html").resolve()
    with sync_playwright() as playwright:
        program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        browser = playwright.chromium.launch(executable_path=program)
        print("figure     median  slowest (ms)")
        for name, address in PAGES.items():
            page = browser.new_page()
            page.goto((site / address).as_uri())
            page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
            times = list(redraws(page))
            print(f"{name:9} {statistics.median(times):7.0f} {max(times):8.0f}")
            page.close()


if __name__ == "__main__":
    main()
