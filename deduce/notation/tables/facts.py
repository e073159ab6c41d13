"""Facts from a table, with a fact a row, or from an array, with a fact an entry."""

from __future__ import annotations

import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Collection
from decimal import Decimal
from fractions import Fraction
from itertools import compress, islice
from typing import Any, NamedTuple

from deduce.core.errors import DeduceWarning, InputError, LimitError, Place, Source
from deduce.core.files import note_input
from deduce.core.limits import collector_paused
from deduce.core.literals import MAX_DIGITS
from deduce.core.program import FactTable, Weight
from deduce.core.semirings import Algebra
from deduce.core.terms import Term
from deduce.notation.decoding import read_source
from deduce.notation.reading import read_weight
from deduce.notation.tables.numerals import decimal_marks, is_numeral, plain_numeral
from deduce.notation.tables.spreadsheets import Sheet, filled

# Codes such as 007 are not numbers, and nor is +47.
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_NUMERIC = re.compile(r"[-+−.,]?[0-9]")
_CODE = re.compile(r"0[0-9]+|\+[0-9 ]+")
_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)\.[0-9]+")
_INFINITY = re.compile(r"([-+−]?)(?:inf|infinity|∞)", re.IGNORECASE)
_FRACTION = re.compile(r"-?[0-9]+/[0-9]+")
# A float of this many characters reads back as the decimal that was written, so `exact` loses nothing.
_EXACT_LENGTH = 15
_SHORT_DECIMAL = re.compile(r"-?[0-9]{1,7}(?:\.[0-9]{1,8})?")
_MOST_STRAYS = 5
_ZEROS = "no fact is inf under tropical, -inf under log, and 0 under inside and viterbi"
_HEADINGS = frozenset(
    """from to source target src dst dest destination origin start end node vertex id name parent child
    head tail dependent left right first second word token tag pos label category symbol state subject
    predicate object relation key value item type column col arg argument field var v x y""".split()  # noqa: SIM905
)


class Wanted(NamedTuple):
    """What a program expects of a table."""

    name: str
    arities: Collection[int]
    # It says which weight means "no fact".
    semiring: Algebra[Any]
    # What the rules call the predicate's arguments. A header may use these names.
    variables: Collection[str] = ()
    is_lookup: bool = False


def read_table(path: str | os.PathLike[str], wanted: Wanted) -> list[FactTable]:
    """The facts of a .csv, .tsv or .npy file."""
    name = os.fspath(path)
    suffix = os.path.splitext(name)[1].lower()
    if suffix == ".npy":
        return array_tables(_load_array(name), wanted, name)
    if suffix in (".xls", ".xlsx", ".ods", ".npz"):
        hint = "save one array with numpy.save" if suffix == ".npz" else "save the sheet as CSV"
        raise InputError(f"{name} is not a .csv, .tsv or .npy file", hint=hint)
    with collector_paused():
        return [_sheet_table(read_source(path), wanted)]


def _sheet_table(source: Source, wanted: Wanted) -> FactTable:
    sheet = Sheet(source, {arity + extra for arity in wanted.arities for extra in (0, 1)})
    _drop_headings(sheet, wanted)
    if not len(sheet):
        warnings.warn(DeduceWarning(f"{source.name} has no facts"), stacklevel=2)
        return FactTable((wanted.name, min(wanted.arities)), 0, [[]] * min(wanted.arities), None, source.name)
    arity = _arity(sheet, wanted)
    columns = [_terms(sheet, column) for column in sheet.columns[:arity]]
    weights = _weights(sheet, sheet.columns[arity], wanted) if len(sheet.columns) > arity else None
    size = len(sheet)
    if weights is not None and (math.inf in weights or -math.inf in weights):
        kept = [abs(weight) != math.inf for weight in weights]
        columns, weights = [list(compress(column, kept)) for column in columns], list(compress(weights, kept))
        size = len(weights)
    return FactTable((wanted.name, arity), size, columns, weights, source.name)


def _drop_headings(sheet: Sheet, wanted: Wanted) -> None:
    """Leave out comments or a title at the top, a header, and the row numbers that pandas and R add."""
    marked = False
    while len(sheet) and sheet.columns[0][0].startswith(("#", "%")) and not _is_fact_of_sign(sheet):
        sheet.drop_first_row()
        marked = True
    titles = 0
    while titles < len(sheet) - 1 and filled(sheet.row(titles)) == 1 < filled(sheet.row(-1)):
        titles += 1
    numbered = titles < len(sheet) and _has_row_numbers(sheet, titles)
    if titles < len(sheet) and (numbered or _is_header(sheet, titles, wanted, quiet=marked or titles > 0)):
        for _ in range(titles):
            sheet.drop_first_row()
        sheet.drop_first_row(is_header=True)
        sheet.columns = sheet.columns[numbered:]


def _is_fact_of_sign(sheet: Sheet) -> bool:
    """In a lexicon, `#` and `%` are words like any other."""
    return len(sheet.columns[0][0]) == 1 and filled(sheet.row(0)) == len(sheet.columns) > 1


def _has_row_numbers(sheet: Sheet, header: int) -> bool:
    heading, *rest = sheet.row(header)
    numbers = islice(sheet.columns[0], header + 1, None)
    return not heading and bool(rest) and all(rest) and all(map(str.isdigit, numbers))


def _is_header(sheet: Sheet, row: int, wanted: Wanted, quiet: bool) -> bool:
    """A header has a name above a column of numbers, or else only names that columns are given."""
    cells = sheet.row(row)
    if any(map(_is_number, cells)):
        return False
    below = [column[row + 1 :] for column in sheet.columns]
    if any(column and all(map(_is_number, filter(None, column[:200]))) for column in below):
        return True
    if any(cell in column for column in below for cell in cells):
        return False
    names = _HEADINGS | {name.casefold() for name in (wanted.name, *wanted.variables)}
    if all(set(re.findall(r"[^\W\d_]+", cell.casefold()) or [""]) <= names for cell in cells):
        return True
    # A header can only stand out where the other rows share values.
    shares_values = len({cell for column in below for cell in column}) < sum(map(len, below))
    if shares_values and not quiet:
        message = "this row is read as a fact, though none of its values is in any other row"
        hint = "if it is a header, begin it with #; if not, add a first line that begins with #"
        warnings.warn(DeduceWarning(message, sheet.place(row), hint), stacklevel=2)
    return False


def _is_number(cell: str) -> bool:
    return is_numeral(cell) or bool(_INFINITY.fullmatch(cell) or _FRACTION.fullmatch(cell))


def _arity(sheet: Sheet, wanted: Wanted) -> int:
    width = len(sheet.columns)
    arity = next((arity for arity in (width, width - 1) if arity in wanted.arities), None)
    gaps = [column.index("") for column in sheet.columns if "" in column]
    if arity is not None and not gaps:
        return arity
    expected = " or ".join(map(str, sorted(wanted.arities)))
    hint = f"a row has the {expected} arguments of {wanted.name}, and then perhaps a weight"
    if not gaps:
        raise InputError(f"this table has {width} column{'s' * (width > 1)}", sheet.place(0), hint)
    counts = [filled(sheet.row(number)) for number in range(len(sheet))]
    usual = max(set(counts), key=lambda count: (counts.count(count), count))
    odd = next((number for number, count in enumerate(counts) if count != usual), min(gaps))
    problem = f"{counts[odd]} cell{'s' * (counts[odd] > 1)}, and most have {usual}"
    raise InputError(
        f"this row has {problem if counts[odd] != usual else 'an empty cell'}", sheet.place(odd), hint
    )


def _terms(sheet: Sheet, column: list[str]) -> list[Term]:
    """A cell is a number if it looks like one, and otherwise an atom, just as it is spelt."""
    cells = list(filter(_NUMERIC.match, dict.fromkeys(column)))
    if long := next((cell for cell in cells if len(cell) > MAX_DIGITS and _INTEGER.fullmatch(cell)), None):
        raise LimitError(f"a number may have at most {MAX_DIGITS:,} digits", sheet.place(column.index(long)))
    if not cells:
        return list(column)
    integers = list(filter(_INTEGER.fullmatch, cells))
    terms: dict[str, Term] = {**dict(zip(column, column)), **dict(zip(integers, map(int, integers)))}
    others = [cell for cell, term in terms.items() if isinstance(term, str)]
    if others and all(is_numeral(cell) and not _CODE.fullmatch(cell) for cell in others):
        numbers = {cell: Decimal(plain) for cell, plain in _plain_numerals(sheet, column, others).items()}
        # Spreadsheets and pandas often save whole numbers as 1.0 or 1.00.
        whole = all(n == n.to_integral_value() and n.adjusted() < _EXACT_LENGTH for n in numbers.values())
        terms |= {cell: int(number) if whole else float(number) for cell, number in numbers.items()}
    else:
        terms |= {cell: float(cell) for cell in others if _DECIMAL.fullmatch(cell)}
        _warn_of_stray_text(sheet, column, [cell for cell in others if isinstance(terms[cell], str)])
    if large := next((cell for cell in others if terms[cell] in (math.inf, -math.inf)), None):
        raise InputError("this number is too large", sheet.place(column.index(large), large))
    return list(map(terms.__getitem__, column))


def _warn_of_stray_text(sheet: Sheet, column: list[str], texts: list[str]) -> None:
    """`#N/A` or a unit among numbers is rarely meant as an atom."""
    if 0 < len(texts) <= _MOST_STRAYS and 2 * sum(map(column.count, texts)) < len(column):
        message = f"{texts[0]} is read as an atom, though most of its column is numbers"
        warnings.warn(DeduceWarning(message, sheet.place(column.index(texts[0]), texts[0])), stacklevel=2)


def _plain_numerals(sheet: Sheet, column: list[str], numerals: list[str]) -> dict[str, str]:
    """A column has one decimal mark. Where its cells leave that open, only a point is taken on trust."""
    marks = decimal_marks(numerals)
    odd = next((cell for cell in numerals if "," in cell or ("." in cell and sheet.delimiter == ";")), None)
    if not marks or (len(marks) > 1 and odd):
        cell = odd or numerals[0]
        message = f"it is not clear whether {cell} has a decimal mark or a thousands separator"
        hint = "save the column with one kind of decimal mark, and with no thousands separator"
        raise InputError(message, sheet.place(column.index(cell), cell), hint)
    return {cell: plain_numeral(cell, marks[0]) for cell in numerals}


def _weights(sheet: Sheet, column: list[str], wanted: Wanted) -> list[Weight]:
    def place(cell: str) -> Place:
        return sheet.place(column.index(cell), cell)

    if sheet.delimiter != ";" and all(map(_SHORT_DECIMAL.fullmatch, column)):  # the usual case, done quickly
        return list(map(float, column))
    cells = dict.fromkeys(column)
    plain = _plain_numerals(sheet, column, list(filter(is_numeral, cells)))
    weights: dict[str, Weight] = {}
    for cell in cells:
        text = plain.get(cell, cell)
        if cell in plain and _is_exact_float(text):
            weights[cell] = float(text)
        elif infinity := _INFINITY.fullmatch(cell):
            weights[cell] = -math.inf if infinity[1] in ("-", "−") else math.inf
            if not wanted.semiring.is_no_fact(float(weights[cell])):
                raise InputError(
                    f"a weight of {cell} has no meaning under this semiring", place(cell), _ZEROS
                )
        else:
            weights[cell] = _exact_weight(text, lambda: place(cell))  # noqa: B023 (it is called at once)
    return list(map(weights.__getitem__, column))


def _is_exact_float(text: str) -> bool:
    number = float(text)
    if not sys.float_info.min < abs(number) < math.inf:
        return not text.strip("+-.0")
    return len(text) <= _EXACT_LENGTH or repr(number) == text


def _exact_weight(text: str, place: Callable[[], Place]) -> Fraction:
    """Finding a cell's place takes long, so that is left until there is a fault."""
    try:
        return read_weight(text, Place(Source("", ""), 0))
    except InputError as error:
        hint = "a column after the predicate's arguments is the weight: a number such as 0.25, 1e-05 or 1/3"
        raise InputError(error.message, place(), hint) from None


def _load_array(name: str) -> Any:
    import numpy as np

    try:
        # Mapped, so that a damaged header cannot ask for more memory than the file holds.
        return np.lib.format.open_memmap(note_input(name), mode="r")
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except Exception as error:  # NumPy raises many kinds on a damaged header
        raise InputError(
            f"{name} is not an array of numbers: {error}", hint="save it with numpy.save"
        ) from None


def array_tables(given: Any, wanted: Wanted, name: str | None = None) -> list[FactTable]:
    """`given[i, j]` is the weight of the fact with the arguments `i` and `j`, or says whether it holds.

    For a lookup it is the last argument.
    """
    # Only arrays need NumPy.
    from deduce.core.array_facts import LOOKUP_HINT, ArrayFacts, checked_array

    array = checked_array(name or wanted.name, given, wanted.is_lookup)
    arity = len(array.shape) + wanted.is_lookup
    if arity not in wanted.arities:
        expected = " or ".join(map(str, sorted(wanted.arities)))
        message = (
            f"{name or 'the array'} has the shape {array.shape}, and {wanted.name} has {expected} arguments"
        )
        hint = "an entry's indexes are a fact's arguments; a list of facts goes in a .csv file"
        raise InputError(message, hint=LOOKUP_HINT if wanted.is_lookup else hint)
    return ArrayFacts.of((wanted.name, arity), array, wanted.semiring, wanted.is_lookup, name).tables()
