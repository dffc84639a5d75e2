"""A document that pdflatex compiles. Each table stands alone, so it can be pasted into a paper."""

from collections.abc import Sequence
from itertools import groupby

from doryben.report.contents import build_document
from doryben.report.document import Block, Bullets, Cell, Column, Paragraph, Table
from doryben.report.escaping import latex_text
from doryben.results.store import StoredRun

ROWS_ON_A_PAGE = 40

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,float,graphicx} % all that a table needs in another document
\setlength{\belowcaptionskip}{6pt}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\sloppy
\begin{document}"""
_AT_MOST_THE_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def as_latex(runs: Sequence[StoredRun]) -> str:
    document = build_document(runs)
    parts = [_PREAMBLE, rf"\section*{{\LARGE {latex_text(document.title)}}}"]
    for section in document.sections:
        if section.title and section.blocks:
            parts.append(rf"\section*{{{latex_text(section.title)}}}")
        parts.extend(map(_block, section.blocks))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _block(block: Block) -> str:
    match block:
        case Paragraph():
            lead = rf"\textbf{{{latex_text(block.lead)}}} " if block.lead else ""
            return (lead + latex_text(block.text)).rstrip()
        case Bullets():
            items = (rf"\item {latex_text(item)}" for item in block.items)
            return "\n".join([r"\begin{itemize}", *items, r"\end{itemize}"])
        case Table():
            return _tables(block)


def _tables(table: Table) -> str:
    """A table cannot break across pages, so a long one becomes several."""
    lines = [_line([_cell(cell) for cell in row]) for row in table.cells()]
    if table.totals:
        lines[len(table.rows)] = "\\midrule\n" + lines[len(table.rows)]
    return "\n\n".join(
        _table(
            table.columns,
            lines[start : start + ROWS_ON_A_PAGE],
            "Continued." if start else table.caption,
        )
        for start in range(0, len(lines), ROWS_ON_A_PAGE)
    )


def _table(columns: Sequence[Column], lines: list[str], caption: str) -> str:
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    return "\n".join(
        [
            r"\begin{table}[H]",
            r"\centering",
            *([rf"\caption{{{latex_text(caption)}}}"] if caption else []),
            _AT_MOST_THE_LINE + "{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *_group_headings(columns),
            _line([latex_text(column.title) for column in columns]),
            r"\midrule",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    )


def _group_headings(columns: Sequence[Column]) -> list[str]:
    headings, rules, start = [], [], 1
    for group, members in groupby(columns, lambda column: column.group):
        span = len(list(members))
        headings.append(rf"\multicolumn{{{span}}}{{c}}{{{latex_text(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
        start += span
    return [_line(headings), "".join(rules)] if rules else []


def _line(texts: list[str]) -> str:
    return " & ".join(texts) + r" \\"


def _cell(cell: Cell) -> str:
    text = latex_text(cell.text)
    return rf"\textbf{{{text}}}" if cell.strong else text
