"""Tables as booktabs LaTeX, with users' text escaped."""

from collections.abc import Container, Iterable

from surgbench.reports.pages.document import Table

_ROWS_ON_A_PAGE = 36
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
        "∞": r"$\infty$",
    }
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_table(table: Table) -> str:
    """A `table`, or a `longtable` if it would pass a page. Both need the booktabs package."""
    wide = [
        max(map(len, column), default=0) > 60
        for column in zip(table.headers, *table.cells, strict=True)
    ]
    columns = "".join(
        "r" if numeric else r"p{0.5\linewidth}" if long else "l"
        for numeric, long in zip(table.numeric, wide, strict=True)
    )
    caption = rf"\caption{{{escape(table.caption)}}}\label{{tab:{table.name}}}"
    head = [r"\toprule", _row(table.headers), r"\midrule"]
    body = [
        _row(cells, {column for row, column in table.bold if row == at})
        for at, cells in enumerate(table.cells)
    ] + [r"\bottomrule"]
    size = r"\scriptsize\setlength{\tabcolsep}{3pt}" if table.figures else r"\small"
    if len(body) > _ROWS_ON_A_PAGE:
        opening = ["{" + size, rf"\begin{{longtable}}{{{columns}}}", caption + r"\\", *head]
        lines = [*opening, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}}"]
    else:
        opening = [
            r"\begin{table}[htbp]",
            r"\centering" + size,
            caption,
            rf"\begin{{tabular}}{{{columns}}}",
        ]
        lines = [*opening, *head, *body, r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def latex_document(names: Iterable[str]) -> str:
    """A document that sets every table, a page each."""
    return (
        "\\documentclass{article}\n\\usepackage[landscape,margin=15mm]{geometry}\n"
        "\\usepackage{booktabs,longtable}\n\\begin{document}\n"
        + "".join(f"\\input{{{name}}}\\clearpage\n" for name in names)
        + "\\end{document}\n"
    )


def _row(cells: Iterable[str], bold: Container[int] = ()) -> str:
    texts = enumerate(map(escape, cells))
    return " & ".join(rf"\textbf{{{text}}}" if at in bold else text for at, text in texts) + r" \\"
