"""Knowing the report of an earlier release by its contents, since it kept no list of its files."""

import base64
import html
import re
from functools import partial

from surgbench.core.files.folders import OutputFolder
from surgbench.reports.pages.workbook import is_our_workbook

_MARKS = ("content=\"default-src 'none'; img-src data:;", '<p class="headline">')
_LINK = re.compile(r'<a href="((?:figures|tables)/[\w-]+\.\w+)">')
_LATEX_LAYOUT = re.compile(
    r"\\(begin|end|label|setlength|linespread|fontsize|addtocounter)\{.*|\\ifdim.*|\\parbox.{3}\{\w+}|\\[a-zA-Z]+"
)
_WORD = re.compile(r"[A-Za-z]+|\d+")


def recognise_report(folder: OutputFolder, name: str) -> None:
    """List such a page, and each file that it links and that still shows what the page does."""

    def is_our_page(data: bytes) -> bool:
        page = data.decode(errors="replace")
        if not all(mark in page for mark in _MARKS) or not page.rstrip().endswith("</html>"):
            return False
        text = html.unescape(re.sub(r"<[^>]*>", " ", page))
        words = {*_WORD.findall(text), "2"}  # LaTeX spells ² with a digit.
        for linked in [*_LINK.findall(page), "tables/all.tex"]:
            folder.recognise(linked, partial(_belongs, linked, page, words))
        return True

    folder.recognise(name, is_our_page)


def _belongs(name: str, page: str, words: set[str], data: bytes) -> bool:
    if name.endswith(".png"):
        return bool(data) and f'{base64.b64encode(data).decode()}"' in page
    if name.endswith(".pdf"):
        return b"Matplotlib" in data and b"CreationDate" not in data and data.count(b"%%EOF") == 1
    if name.endswith(".xlsx"):  # A spreadsheet program would have left its own date in it.
        return is_our_workbook(data)
    text = data.decode(errors="replace")
    if name == "tables/all.tex":
        return bool(
            re.fullmatch(r"\\documentclass\{article\}\n(\\(use|begin|input|end).*\n)+", text)
        )
    if name.endswith(".tex"):
        own = _WORD.findall(_LATEX_LAYOUT.sub(" ", re.sub(r"\\hspace\{0pt}|\\char34", "", text)))
        return r"\toprule" in text and set(own) <= words
    # A CSV file has its numbers in full, and the page has them rounded.
    own = re.findall(r"[A-Za-z]{2,}", text)
    return text.count("\n") > 1 and bool(own) and set(own) <= words | {"inf", "True", "False"}
