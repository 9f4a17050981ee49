"""Tables as booktabs LaTeX, with users' text escaped."""

import re
import unicodedata
from collections.abc import Iterable

from surgbench.reports.pages.document import Table
from surgbench.reports.pages.table_layout import GAP, ROOM, WIDE_PAGE, Layout

# LaTeX can keep only a few floats waiting for a page.
_WAITING_FLOATS = 10
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        character: f"{{{character}}}" for character in "[]*"
    }  # Else `\\` would take them as options.
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
        "–": "--",
        "−": "$-$",
        "→": r"$\rightarrow$",
        "χ": r"$\chi$",
        "²": "$^2$",
        "±": r"$\pm$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "×": r"$\times$",
        "…": r"\ldots{}",
        "µ": r"$\mu$",
        '"': r"\texttt{\char34}",
        "∞": r"$\infty$",
    }
    | {
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφψω"
    }
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_table(table: Table) -> str:
    """Floats that fit a journal's page or column, split if need be. They need only booktabs."""
    narrow = Layout.of(table, ROOM[table.form.width])
    if table.form.width == "column" or len(narrow.column_groups()) == 1:
        return _floats(table, narrow)
    wide = _floats(table, Layout.of(table, WIDE_PAGE))
    return f"\\ifdim\\textwidth>{WIDE_PAGE}pt\n{wide}\\else\n{_floats(table, narrow)}\\fi\n"


def _floats(table: Table, layout: Layout) -> str:
    kind = "table*" if table.form.width == "page" else "table"
    lines = []
    for at, (columns, rows) in enumerate(layout.parts()):
        if at and at % _WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        caption = rf"\caption{{{_breakable(table.caption)}}}\label{{tab:{table.name}}}"
        alignment = "".join("r" if layout.numeric[column] else "l" for column in columns)
        lines += [
            rf"\begin{{{kind}}}[tp]",
            r"\addtocounter{table}{-1}\caption{Continued.}" if at else caption,
            r"\centering\linespread{1}",
            rf"\fontsize{{{layout.size}}}{{{layout.size + 1.5}}}\selectfont",
            rf"\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            _row(table, layout, -1, columns),
            r"\midrule",
            *(_row(table, layout, row, columns) for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\end{{{kind}}}",
        ]
    return "\n".join(lines) + "\n"


def _row(table: Table, layout: Layout, row: int, columns: list[int]) -> str:
    """The header is row -1."""
    texts, cells = table.cells[row] if row >= 0 else layout.headers, []
    for column in columns:
        wraps = layout.lines(texts[column], column) > 1
        cell = _breakable(texts[column]) if wraps else escape(texts[column])
        if (row, column) in table.bold:
            cell = rf"\textbf{{{cell}}}"
        if wraps:
            ragged = r"\raggedleft" if layout.numeric[column] else r"\raggedright"
            place = "t" if row >= 0 else "b"
            cell = rf"\parbox[{place}]{{{layout.widths[column]:.0f}pt}}{{{ragged} {cell}\strut}}"
        cells.append(cell)
    return " & ".join(cells) + r" \\"


def _breakable(text: str) -> str:
    """Escaped, with places where a long word may break."""

    def word(found: re.Match[str]) -> str:
        pieces = re.findall(r"[^\W_]{1,8}[\W_]?|.", found[0]) if len(found[0]) > 14 else [found[0]]
        return r"\hspace{0pt}".join(map(escape, pieces))

    return re.sub(r"\S+", word, text.replace("\n", " "))


def latex_document(names: Iterable[str]) -> str:
    """A document that sets every table, a page each."""
    return (
        "\\documentclass{article}\n"
        "\\usepackage{booktabs}\n\\begin{document}\n"
        + "".join(f"\\input{{{name}}}\\clearpage\n" for name in names)
        + "\\end{document}\n"
    )
