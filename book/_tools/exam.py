"""Set the exam as a paper to hand out, and as a second copy with the answers.

python -m book._tools.exam [OUT]     writes OUT/exam.html and OUT/exam_answers.html, and each as a
                                     PDF if Chromium is installed; OUT is _build/exam by default
"""

import argparse
import re
from pathlib import Path
from typing import NamedTuple

import jinja2
from playwright.sync_api import Error as BrowserError
from playwright.sync_api import sync_playwright

from book._tools.browser import find_browser
from book._tools.handouts import COURSE, ROOT
from book.coursework.course_reports import maths

QUESTIONS, ANSWERS = "## Questions", "## Model answers"
COPIES = {"exam": False, "exam_answers": True}  # whether each has the answers
_LETTER = re.compile(r"^\(([a-z])\) ", re.MULTILINE)
_MARKS = re.compile(r"\s*\[(\d+)\]\s*$")
_GUIDE = re.compile(r"\s*\[(\d+ for [^\[\]]*)\]\s*$")
_NEGATIVE = re.compile(r"\*\*-(?=\d)")
_FOOTER = """<div style="font: 9pt serif; width: 100%; text-align: center">
Page <span class="pageNumber"></span> of <span class="totalPages"></span></div>"""


class Part(NamedTuple):
    letter: str
    text: str
    marks: int
    answer: str
    guide: str


class Question(NamedTuple):
    heading: str
    text: str
    parts: list[Part]


class Exam(NamedTuple):
    title: str
    rubric: str
    advice: str  # to the marker
    questions: list[Question]


def _lettered(text: str) -> tuple[str, dict[str, str]]:
    """What stands before (a), and the text of each letter."""
    opening, *rest = _LETTER.split(text)
    return opening, dict(zip(rest[::2], rest[1::2], strict=True))


def _question(asked: str, answered: str) -> Question:
    heading, _, body = asked.partition("\n")
    (opening, parts), (answer_heading, answers) = _lettered(body), _lettered(answered)
    same_number = heading.split(".")[0] == answer_heading.split(".")[0]
    if not same_number or not parts or list(parts) != list(answers):
        raise ValueError(f"'{heading}' and its answer need one number, and the same (a), (b), ...")
    found = []
    for letter, text in parts.items():
        marks, guide = _MARKS.search(text), _GUIDE.search(answers[letter])
        if not (marks and guide):
            raise ValueError(
                f"({letter}) of '{heading}' must end in its marks, as [2], and its answer in a "
                "guide, as [1 for each value]"
            )
        answer = _NEGATIVE.sub("**−", answers[letter][: guide.start()])
        found.append(Part(letter, text[: marks.start()], int(marks[1]), answer, guide[1]))
    return Question(heading, opening, found)


def read_exam(text: str) -> Exam:
    """A file that is laid out otherwise is refused, lest an answer end up on the paper."""
    pieces = re.split(r"^(## .*?)[ \t]*$", text, flags=re.MULTILINE)
    if pieces[1::2] != [QUESTIONS, ANSWERS]:
        raise ValueError(f"the exam needs the headings '{QUESTIONS}' and '{ANSWERS}', and no other")
    title, _, rubric = pieces[0].strip().partition("\n")
    (more, *asked), (advice, *answered) = (half.split("\n### ") for half in pieces[2::2])
    if len(asked) != len(answered):
        raise ValueError(f"the exam has {len(asked)} questions, but {len(answered)} answers")
    return Exam(title.lstrip("# "), rubric + more, advice, list(map(_question, asked, answered)))


def as_html(exam: Exam, with_answers: bool) -> str:
    pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.filters["markdown"] = maths.to_html
    page = pages.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    return page.render(exam=exam, with_answers=with_answers, mathjax=maths.scripts())


def _print(pages: list[Path], browser: str) -> None:
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=browser).new_page()
        for page in pages:
            tab.goto(page.resolve().as_uri())
            tab.evaluate("async () => { await MathJax.startup.promise; }")
            if broken := tab.locator('[data-mjx-error], svg [fill="red"]').count():
                raise ValueError(f"{page} shows {broken} faults in its formulas, in red")
            tab.pdf(
                path=page.with_suffix(".pdf"),
                prefer_css_page_size=True,
                display_header_footer=True,
                header_template="<span></span>",
                footer_template=_FOOTER,
            )


def write_exam(source: Path, out: Path, browser: str | None) -> list[Path]:
    """Write both copies, and return the files. With no ``browser`` there are no PDFs."""
    exam = read_exam(source.read_text(encoding="utf-8-sig"))
    out.mkdir(parents=True, exist_ok=True)
    pages = [out / f"{name}.html" for name in COPIES]
    for page in pages:
        page.with_suffix(".pdf").unlink(missing_ok=True)  # it would be an earlier exam's
        page.write_text(as_html(exam, COPIES[page.stem]), encoding="utf-8")
    if not browser:
        return pages
    _print(pages, browser)
    return sorted([*pages, *(page.with_suffix(".pdf") for page in pages)])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m book._tools.exam",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "out", nargs="?", type=Path, default=ROOT / "_build" / "exam", metavar="OUT"
    )
    parser.add_argument("--source", type=Path, default=COURSE / "exam.md", help="your own exam.md")
    options, browser = parser.parse_args(arguments), find_browser()
    try:
        print(*write_exam(options.source, options.out.expanduser(), browser), sep="\n")
    except (BrowserError, OSError, ValueError) as error:
        parser.exit(1, f"{parser.prog}: error: {error}\n")
    if not browser:
        print("Chromium was not found, so there are no PDFs. Print the pages from any browser.")
    print("Hand out exam. Keep exam_answers for the markers.")


if __name__ == "__main__":
    main()
