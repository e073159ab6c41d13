"""Plans and statistics speak of what the user wrote."""

import deduce


def test_a_grammar_with_arguments_has_a_plan():
    assert "instances" in deduce.check_rules("cky", grammar="agreement", plan=True).plan


def test_a_plan_shows_no_internal_name():
    text = "goal :- word(W, I, _), word(_, I + 1, _), \\+ (word(W, J, _), word(_, _, J), J > I)."
    plan = deduce.check_rules(deduce.Rules.from_text(text), plan=True).plan
    assert "$" not in plan and "#" not in plan


def test_stats_do_not_blame_doubles_for_exact_sums(deduce_command):
    done = deduce_command("parse", "fish", "fish people", "-s", "exact", "--backend", "native", "--stats")
    assert "CPython did the sums under exact" in done.stderr
