"""Documents and tables as GitHub's markdown, aligned so that a terminal shows them well too."""

from collections.abc import Sequence

from doryben.report.contents import build_document
from doryben.report.document import Block, Bullets, Cell, Document, Paragraph, Table
from doryben.report.escaping import markdown_text
from doryben.results.store import StoredRun

# A longer cell sticks out, rather than widen every row.
WIDEST_PADDING = 44


def as_markdown(runs: Sequence[StoredRun]) -> str:
    return write(build_document(runs))


def write(document: Document) -> str:
    parts = [f"# {markdown_text(document.title)}"]
    for section in document.sections:
        if section.title and section.blocks:
            parts.append(f"## {markdown_text(section.title)}")
        parts.extend(map(_block, section.blocks))
    return "\n\n".join(parts) + "\n"


def table(content: Table) -> str:
    """The caption and the table, with no line end after it."""
    head = [markdown_text(column.full_title) for column in content.columns]
    body = [[_cell(cell) for cell in row] for row in content.cells()]
    widths = [
        min(max(3, *map(len, texts)), WIDEST_PADDING) for texts in zip(head, *body, strict=True)
    ]
    layout = list(zip(content.columns, widths, strict=True))

    def line(texts: list[str]) -> str:
        padded = (
            text.rjust(width) if column.numeric else text.ljust(width)
            for text, (column, width) in zip(texts, layout, strict=True)
        )
        return f"| {' | '.join(padded)} |"

    rule = ["-" * (width - 1) + (":" if column.numeric else "-") for column, width in layout]
    caption = [markdown_text(content.caption), ""] if content.caption else []
    return "\n".join([*caption, *map(line, [head, rule, *body])])


def _block(block: Block) -> str:
    match block:
        case Paragraph():
            lead = f"**{markdown_text(block.lead)}** " if block.lead else ""
            return f"{'> ' if block.alarming else ''}{lead}{markdown_text(block.text)}".rstrip()
        case Bullets():
            return "\n".join(f"- {markdown_text(item)}" for item in block.items)
        case Table():
            return table(block)


def _cell(cell: Cell) -> str:
    text = markdown_text(cell.text)
    return f"**{text}**" if cell.strong and text else text
