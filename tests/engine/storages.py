"""Parsers that keep their charts in one kind of storage, whatever deduce would choose."""

from deduce import Grammar, Parser, Rules
from deduce.engine.route import Route, in_python


def parser_in(storage, grammar, rules, **options):
    """`storage` is "python", "arrays" or "tables". Native code still falls back where it must."""
    grammar = Grammar.from_text(grammar) if isinstance(grammar, str) and " " in grammar else grammar
    rules = Rules.from_text(rules) if isinstance(rules, str) and ":-" in rules else rules
    parser = Parser(grammar, rules, backend="python" if storage == "python" else "native", **options)
    if storage != "python":
        force(parser._prepared.router, storage)
    return parser


def force(router, storage):
    def routes(given, budget):
        if storage == "arrays" and not isinstance(loops := router.arrays.loops_for(given, budget), str):
            yield Route("native", "arrays", "a test asked for it", loops)
        if not isinstance(router.tables, str):
            yield Route("native", "tables", "a test asked for it")
        yield in_python("native code cannot run the rules")

    router._native_routes = routes


def storage_of(result):
    """Of a result or a chart."""
    route = getattr(result, "_chart", result).route
    return "python" if route.backend == "python" else route.storage
