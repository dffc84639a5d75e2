"""Users' text, made to stay text in each output format."""

import html
import re
import unicodedata

# Only what markdown could read as markup, so that the source stays legible in a terminal.
_MARKDOWN_MARKUP = re.compile(
    r"""
      [\\`*|~$#]
    | (?<![^\W_])_ | _(?![^\W_])    # inside a word it starts no emphasis
    | (?<=\])[(\[:]                 # a link, or its definition
    | ^[-+](?!\d) | ^[=\[]          # a list, a heading's underline, a task's box
    | :(?=[\w+-]+:)(?<!\d:)         # an emoji
    """,
    re.VERBOSE,
)
_NUMBERED_ITEM = re.compile(r"^(\d+)([.)])(?= |$)")

_LATEX = {
    **{special: f"\\{special}" for special in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # After \\ or a rule, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "]": "{]}",
    "×": r"$\times$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "≈": r"$\approx$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "…": r"\dots{}",
}
# What pdflatex sets in any font encoding, besides ASCII and accented letters.
_LATEX_SIGNS = "ßæÆøØœŒłŁ§°µ²³·"
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_GREEK = re.compile(
    r"GREEK SMALL LETTER (?!FINAL|OMICRON)(\w+)"
    r"|GREEK CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA)"
)


def one_line(text: str) -> str:
    """Line ends become spaces, and other control characters their visible escapes."""
    text = re.sub(r"\s*[\t-\r\x85\u2028\u2029]\s*", " ", text)
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def markdown_text(text: str) -> str:
    """For a paragraph, a heading or a table's cell, in CommonMark and on GitHub."""
    text = _MARKDOWN_MARKUP.sub(r"\\\g<0>", one_line(text).strip())
    text = _NUMBERED_ITEM.sub(r"\1\\\2", text)
    text = re.sub(r"&(?=\\?#|\w+;)", "&amp;", text)
    return text.replace("<", "&lt;").replace(">", "&gt;")


def xml_text(text: str) -> str:
    """For the content or an attribute of an HTML or XML element."""
    return html.escape(one_line(text))


def latex_text(text: str) -> str:
    """A character that pdflatex has no glyph for shows as its code point."""
    characters = unicodedata.normalize("NFC", one_line(text))
    # Doubled, these would merge into a dash or a low quotation mark.
    pieces = re.split(r"(?<=[-,])(?=[-,])", characters)
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


def csv_text(text: str) -> str:
    """An apostrophe goes before what a spreadsheet would take for a formula."""
    # The csv module may leave a carriage return unquoted, and what follows would start a line.
    text = re.sub(r"\r\n?", "\n", text)
    starts_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\n")
    return f"'{text}" if starts_formula else text


def plot_text(text: str) -> str:
    """matplotlib reads what stands between two dollar signs as a formula."""
    return one_line(text).replace("$", r"\$")


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in ("Cc", "Cs") or char in "\ufffe\uffff"


def _latex_character(char: str) -> str:
    if char in _LATEX:
        return _LATEX[char]
    if char.isascii() or char in _LATEX_SIGNS:
        return char
    letter, *accents = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS and char < "\u0180":
        return char
    if greek := _GREEK.fullmatch(unicodedata.name(char, "")):
        name = greek[1].lower() if greek[1] else greek[2].capitalize()
        return f"$\\{name.replace('amda', 'ambda')}$"
    return f"{{[}}U+{ord(char):04X}{{]}}"
