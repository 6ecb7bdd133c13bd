// Sphinx's search, fitted to a book: chapters come first, and an excerpt is prose with typeset maths.
"use strict";

(() => {
  const EXCERPT = 240; // characters, about three lines

  // Every name in the API begins with "svdlib". Only a match in its last part scores, and counts.
  Scorer.objPrio = {};
  const searchNames = Search.performObjectSearch;
  Search.performObjectSearch = (...query) => searchNames(...query).filter((hit) => hit[4] > 0);
  // Enough to pass an appendix or part of a name, but not a whole name or a heading.
  const CHAPTER = 3;
  // The benchmarks' headings repeat the chapters' terms, which only the chapters explain.
  Scorer.score = ([page, , , , score]) => {
    if (page === "book/benchmarks" && score <= Scorer.title) return Math.min(score, Scorer.term);
    return score + (/^book\/\d/.test(page) ? CHAPTER : 0);
  };

  /** A paragraph as single words and formulas, so that it is never cut inside a formula. */
  function pieces(node) {
    if (node.nodeType === Node.TEXT_NODE) return node.data.split(/(?<=\s)/).map((text) => ({ text }));
    if (node.matches?.(".math")) return [{ text: "", tex: node.textContent.trim().slice(2, -2) }];
    return node.matches?.(".headerlink") ? [] : [...node.childNodes].flatMap(pieces);
  }

  function render({ text, tex }) {
    if (tex === undefined) return text;
    const formula = document.createElement("span");
    MathJax.startup.promise = MathJax.startup.promise.then(async () => {
      formula.append(await MathJax.tex2chtmlPromise(tex, { display: false }));
      MathJax.startup.document.clear();
      MathJax.startup.document.updateDocument(); // adds the styles of new symbols
    });
    return formula;
  }

  Search.makeSearchSummary = (html, keywords, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const part = page.getElementById(anchor.slice(1)) ?? page.querySelector("article");
    const paragraphs = [...part.querySelectorAll("p:not(.admonition-title)")].map(pieces);
    const stem = (word) => new Stemmer().stemWord(word.toLowerCase());
    const hit = ({ text }) => splitQuery(text).some((word) => keywords.has(stem(word)));
    const found = paragraphs.find((paragraph) => paragraph.some(hit));
    const inHeading = [...part.querySelectorAll("h1, h2, h3")].flatMap(pieces).some(hit);
    const words = found ?? paragraphs[0] ?? [];

    const first = Math.max(words.findIndex(hit) - 15, 0);
    let [last, length] = [first, 0];
    while (last < words.length && length < EXCERPT) length += words[last++].text.length;
    const summary = document.createElement("p");
    // A page that has the words only in its code goes to the end of the list (book.css).
    summary.className = found || inHeading ? "context" : "context not-in-prose";
    summary.append(first ? "… " : "", ...words.slice(first, last).map(render));
    summary.append(last < words.length ? "…" : "");
    summary.normalize();
    return summary;
  };
})();
