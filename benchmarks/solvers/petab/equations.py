"""The differential equations of an SBML model without events."""

import re
from dataclasses import dataclass
from pathlib import Path

import libsbml
import sympy

TIME = sympy.Symbol("time")
FUNCTIONS = {"exp": sympy.exp, "ln": sympy.log, "pow": sympy.Pow, "log": sympy.log}


@dataclass(frozen=True)
class Equations:
    rates: dict[sympy.Symbol, sympy.Expr]
    """Of each species' concentration, and of time itself."""
    starts: dict[sympy.Symbol, sympy.Expr]
    constants: dict[sympy.Symbol, float]
    rules: dict[sympy.Symbol, sympy.Expr]
    """Quantities that are defined by others."""


def formula(text: str) -> sympy.Expr:
    names = {name: sympy.Symbol(name) for name in re.findall(r"\b[A-Za-z_]\w*", text)}
    return sympy.sympify(text, locals=names | FUNCTIONS)


def expanded(expression: sympy.Expr, rules: dict) -> sympy.Expr:
    while expression.free_symbols & rules.keys():
        expression = expression.xreplace(rules)
    return expression


def read_sbml(path: Path) -> Equations:
    document = libsbml.readSBML(str(path))
    model, symbol = document.getModel(), sympy.Symbol

    def of(element) -> sympy.Expr:
        return formula(libsbml.formulaToL3String(element.getMath()))

    rules = {symbol(rule.getVariable()): of(rule) for rule in model.getListOfRules()}
    constants = {symbol(c.getId()): c.getSize() for c in model.getListOfCompartments()}
    constants |= {symbol(p.getId()): p.getValue() for p in model.getListOfParameters()}
    rates, starts = {TIME: sympy.S.One}, {TIME: sympy.S.Zero}
    for species in model.getListOfSpecies():
        rates[symbol(species.getId())] = sympy.S.Zero
        start = species.getInitialConcentration()
        if species.isSetInitialAmount():
            start = species.getInitialAmount() / constants[symbol(species.getCompartment())]
        starts[symbol(species.getId())] = sympy.Float(start)
    for assignment in model.getListOfInitialAssignments():
        name = symbol(assignment.getSymbol())
        (starts if name in starts else rules)[name] = of(assignment)
    for reaction in model.getListOfReactions():
        flux = expanded(of(reaction.getKineticLaw()), rules)
        for sign, side in (-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts()):
            for part in side:
                volume = symbol(model.getSpecies(part.getSpecies()).getCompartment())
                rates[symbol(part.getSpecies())] += sign * part.getStoichiometry() * flux / volume
    starts = {name: expanded(start, rules) for name, start in starts.items()}
    constants = {name: value for name, value in constants.items() if name not in rules}
    return Equations(rates, starts, constants, rules)
