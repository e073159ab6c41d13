"""The classes that stand for words which a grammar has not seen."""

from __future__ import annotations

MODEL = "spelling"
# The same classes, without the reading of capitals and straight quotes that `MODEL` adds.
FIRST_MODEL = "shape_and_suffix"
ANY_WORD = "<unk>"
_LONGEST_SUFFIX = 3
_SHORTEST_STEM = 2


def shape(word: str, first: bool) -> str:
    """What a word looks like. A capital says less on the `first` word of a sentence."""
    letters = [character for character in word if character.isalpha()]
    if any(character.isdigit() for character in word):
        return "code" if letters else "number"
    if not letters:
        return "symbol"
    if len(letters) > 1 and word.isupper():
        return "caps"
    if letters[0].isupper():
        return "first" if first else "title"
    return "hyphen" if "-" in word else "lower"


def word_classes(word: str, first: bool) -> list[str]:
    """The classes of a word, each inside the one before it.

    >>> word_classes("glorping", first=False)
    ['<unk>', '<unk:lower>', '<unk:lower:g>', '<unk:lower:ng>', '<unk:lower:ing>']
    """
    return _classes(word, shape(word, first))


def uncased_classes(word: str) -> list[str]:
    """The classes of a word whose case is not known, as in a sentence that is all in capitals."""
    looks = shape(word.lower(), first=False)
    return _classes(word, "uncased" if looks == "lower" else looks)


def _classes(word: str, looks: str) -> list[str]:
    lengths = range(1, min(_LONGEST_SUFFIX, len(word) - _SHORTEST_STEM) + 1)
    suffixes = [word[-length:].lower() for length in lengths if word[-length:].isalpha()]
    return [ANY_WORD, f"<unk:{looks}>", *(f"<unk:{looks}:{suffix}>" for suffix in suffixes)]


def class_shape(name: str) -> str:
    """The shape of a class's words."""
    return "any" if name == ANY_WORD else name.strip("<>").split(":")[1]


def first_word(tokens: list[str]) -> int:
    """The position of the word that begins a sentence, after any opening punctuation."""
    return next((i for i, token in enumerate(tokens) if token[:1].isalnum()), 0)


def is_class(word: str) -> bool:
    return word == ANY_WORD or (word.startswith("<unk:") and word.endswith(">"))
