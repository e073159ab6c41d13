from deduce import Grammar, Parser


def parser_for(text, rules="cky", start=None, **options):
    return Parser(Grammar.from_text(text, start=start), rules, **options)


def count(text, sentence, **options):
    return parser_for(text, **options).parse(sentence).value("counting")


def labels(tree):
    return [node.label for node in tree.walk() if not isinstance(node, str)]
