"""Finding the Chromium that prints the exam and tests the site."""

import os
import shutil

# The shell has no windows or menus to set up, so it opens a page in two thirds of the time.
NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]


def find_browser() -> str | None:
    """The program that CHROMIUM names, or else the first of ``NAMES`` that is on the PATH."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else NAMES
    return next(filter(None, map(shutil.which, names)), None)
