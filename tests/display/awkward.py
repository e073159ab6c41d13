"""Words that mean something in HTML, rich's markup, LaTeX, DOT or a template."""

WORDS = [
    "<script>",
    "</script>",
    "<img/src=x/onerror=document.title='x'>",
    "<!--",
    "[red]",
    "%",
    "_",
    "&amp;",
    "$data",
    "a,b=c",
    '"',
    "\\N",
    "{#~^}",
]
SENTENCE = " ".join(WORDS)
LABEL = "<b>[/]_%"


def quoted(text):
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


GRAMMAR = f"s --> {quoted(LABEL)}, s | {quoted(LABEL)}.\n" + "".join(
    f"{quoted(LABEL)} --> [{quoted(word)}].\n" for word in WORDS
)
