from concurrent.futures import ThreadPoolExecutor

import pytest

from deduce import DeduceWarning, Grammar
from deduce.core import cache

LARGE = "".join(f"1/{n + 1} :: s(f(X, {n}, 1.5)) --> t(X)*, [w{n}, W], {{ W \\= a }}.\n" for n in range(2000))
LARGE += "t(a) --> [].\n:- tokenizer(english)."


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DEDUCE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_damaged_entry_is_a_miss(folder):
    cache.store("key", b"content")
    assert cache.fetch("key") == b"content"
    (entry,) = folder.iterdir()
    for damaged in (entry.read_bytes()[:-1], b"", entry.read_bytes().replace(b"con", b"Con")):
        entry.write_bytes(damaged)
        assert cache.fetch("key") is None


def test_a_cache_that_cannot_be_written_is_no_error(folder):
    folder.write_text("a file is in the way")
    cache.store("key", b"content")
    assert cache.fetch("key") is None


def test_readers_never_see_half_an_entry(folder):
    def write_and_read(n):
        cache.store("key", bytes([n]) * 100_000)
        return len(set(cache.fetch("key")))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {1}


def test_a_cached_grammar_is_the_same_grammar(folder, tmp_path):
    (tmp_path / "g.dcg").write_text(LARGE)
    read, cached = (Grammar.load(tmp_path / "g.dcg")._data for _ in range(2))
    assert len(list(folder.iterdir())) == 1
    assert cached == read
    assert [p.place for p in cached.productions] == [p.place for p in read.productions]


def test_a_grammars_warnings_come_every_time(folder, tmp_path):
    (tmp_path / "g.dcg").write_text("% a long comment\n" * 10_000 + "s --> [a]. s --> [a].")
    for _ in range(2):
        with pytest.warns(DeduceWarning):
            Grammar.load(tmp_path / "g.dcg")


def test_kernels_are_compiled_once_and_survive_damage(folder, deduce_command):
    def parse():
        arguments = "parse", "fish", "fish", "--json", "--backend", "native", "--semiring", "inside"
        done = deduce_command(*arguments, PYTHONPROFILEIMPORTTIME="1")
        return done.stdout, "deduce.compiler.translator" in done.stderr

    first, compiled = parse()
    assert '"accepted": true' in first and compiled
    assert parse() == (first, False)
    for entry in folder.iterdir():
        entry.write_bytes(entry.read_bytes()[:200])
    assert parse() == (first, True)
