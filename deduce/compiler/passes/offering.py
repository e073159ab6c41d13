"""Offering turns the loops that sum an item's inferences into those that list them, for trees and samples.

c[I, K] += weight * c[I, J] * c[J, K]     becomes     let score = weight * c[I, J] * c[J, K]
                                                      if score > offers.floor:
                                                        offer the instance, and each premise's node
"""

from __future__ import annotations

from deduce.compiler.ir import building as ir
from deduce.compiler.ir import operators as op
from deduce.compiler.ir.nodes import Accumulate, Block, Item, Weight
from deduce.compiler.ir.types import INT
from deduce.compiler.ir.walking import rebuilt
from deduce.compiler.loops.nodes import node_of
from deduce.compiler.loops.run_variables import RunVariables


def offer(block: Block, run: RunVariables) -> Block:
    offering: Block = []
    for statement in block:
        if isinstance(statement, Accumulate):
            offering += _offered(statement, run)
        else:
            offering.append(rebuilt(statement, lambda inner: offer(inner, run)))
    return offering


def _offered(addition: Accumulate, run: RunVariables) -> Block:
    code, offers, factors = ir.BlockBuilder(), run.field("offers"), ir.factors_of(addition.value)
    instance = next(factor.instance for factor in factors if isinstance(factor, Weight))
    weight = ir.element(run.field("instance_weights"), instance)
    premises = [factor for factor in factors if isinstance(factor, Item) and factor.weighted]
    score = code.let("score", ir.product(weight if isinstance(own, Weight) else own for own in factors))
    code.require(ir.apply(op.GREATER, score, ir.field(offers, "floor")))
    at = code.let("at", ir.call("offer", offers, score, instance, len(premises), gives=INT))
    code.require(ir.apply(op.AT_LEAST, at, 0))
    for number, premise in enumerate(premises):
        code.assign(ir.element(ir.field(offers, "records"), ir.add(at, number)), node_of(premise, run))
    return code.body
