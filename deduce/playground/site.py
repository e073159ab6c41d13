"""The files of the playground: the page, the shipped examples, and deduce itself as an archive."""

from __future__ import annotations

import json
from collections.abc import Iterator
from importlib.metadata import distribution
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from string import Template
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from deduce.core.errors import InputError
from deduce.core.files import check_output, shipped, write_file
from deduce.display.page.html import stepper_markup, stepper_script, stepper_style
from deduce.playground.catalogue import catalogue, menu_files

PYODIDE_VERSION = "314.0.8"
# The address that Pyodide's documentation gives for a release.
_RELEASE = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE_VERSION}/full/"
_RUNTIME_FILES = (
    "pyodide.mjs",
    "pyodide.asm.mjs",
    "pyodide.asm.wasm",
    "pyodide-lock.json",
    "python_stdlib.zip",
)
# What the CPython back end imports beside the standard library. All are pure Python.
_LIBRARIES = ("lark", "rich")
_SOURCE_SUFFIXES = (".py", ".lark", ".rules")
_WEB = Path(__file__).with_name("web")


def site_files(runtime: Path | None = None) -> dict[str, bytes]:
    """Each file's content by its path. With a `runtime`, the site loads nothing from elsewhere."""
    files = {} if runtime is None else _runtime_files(runtime)
    files |= {path.name: path.read_bytes() for path in sorted(_WEB.iterdir())}
    texts = {
        "index.html": Template(files["index.html"].decode()).substitute(stepper=stepper_markup("")),
        "stepper.css": stepper_style(),
        "stepper.js": stepper_script(),
        "catalogue.json": json.dumps({**catalogue(), "runtime": "pyodide/" if runtime else _RELEASE}),
    }
    files |= {name: text.encode() for name, text in texts.items()}
    for shelf, paths in menu_files().items():
        # Some web hosts refuse a suffix that they do not know.
        files |= {f"{shelf}/{name}.txt": path.read_bytes() for name, path in paths.items()}
    for licence in shipped("grammars")["english"].parent.glob("*.LICENSE.txt"):
        files[f"grammars/{licence.name}"] = licence.read_bytes()
    return {**files, "deduce.zip": _archive()}


def write_site(folder: Path, runtime: Path | None = None) -> None:
    """Write the site. A folder that is neither empty nor an earlier playground is refused."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the playground needs a folder")
    files = site_files(runtime)
    taken = [name for name in files if (folder / name).exists()]
    if taken and not (folder / "deduce.zip").exists():
        hint = "name a new folder, or one that holds an earlier playground"
        raise InputError(f"{folder / taken[0]} exists, and is not the playground's", hint=hint)
    for name in taken:
        check_output(folder / name)
    # The archive goes first: it marks the folder as the playground's, should the writing be cut short.
    for name in sorted(files, key=lambda name: name != "deduce.zip"):
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {error.filename}: {error.strerror}") from None
        write_file(folder / name, files[name])


def _runtime_files(folder: Path) -> dict[str, bytes]:
    files = {}
    for name in _RUNTIME_FILES:
        try:
            files[f"pyodide/{name}"] = (folder / name).read_bytes()
        except OSError as error:
            hint = f"`npm install pyodide@{PYODIDE_VERSION}` puts one in node_modules/pyodide"
            message = f"{folder} is not a copy of Pyodide: cannot read {name} ({error.strerror})"
            raise InputError(message, hint=hint) from None
    return files


def _archive() -> bytes:
    """Entries have no dates, so the same sources give the same bytes."""
    content = BytesIO()
    with ZipFile(content, "w") as archive:
        for name, source in sorted(dict(_sources()).items()):
            archive.writestr(ZipInfo(name), source, ZIP_DEFLATED)
    return content.getvalue()


def _sources() -> Iterator[tuple[str, bytes]]:
    for package in ("deduce", *_LIBRARIES):
        spec = find_spec(package)
        assert spec is not None and spec.origin is not None
        folder = Path(spec.origin).parent
        for path in folder.rglob("*"):
            if path.suffix in _SOURCE_SUFFIXES and "node_modules" not in path.relative_to(folder).parts:
                yield f"{package}/{path.relative_to(folder).as_posix()}", path.read_bytes()
    for path in shipped("rules").values():
        yield f"deduce/rules/{path.name}", path.read_bytes()
    for library in _LIBRARIES:
        for file in distribution(library).files or ():
            if file.name.startswith("LICENSE"):
                yield f"{library}/{file.name}", file.read_binary()
