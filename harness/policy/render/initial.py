"""Writes the initial values of a policy's own variables as a formula."""

from collections.abc import Collection, Sequence

from harness.base.errors import Diagnostic, InputError, suggestion
from harness.policy.pieces import DeclaredVariable, Formula
from harness.policy.render.formulas import FormulaReader, Parsed
from harness.policy.render.writing import write
from harness.spec import syntax
from harness.spec.scope import written_name

_ARITHMETIC = ("+", "-", "*", "div", "mod")


def initial_values(
    variables: Sequence[DeclaredVariable], given: Collection[str], reader: FormulaReader
) -> Formula:
    """Return the formula that gives each variable its initial value. Raise InputError if bad.

    A value may use the names in `given`, and the variables before its own.
    """
    equations = {
        (v.initial[0]._replace(text=f"{v.name} = {v.initial[0].text}"), *v.initial[1:]): v
        for v in variables
    }
    read = reader.read({lines: variable.location for lines, variable in equations.items()})
    formula: Formula = ()
    known = set(given)
    for number, (lines, variable) in enumerate(equations.items(), 1):
        if isinstance(found := read[lines], Diagnostic):
            raise InputError(found)
        _check(variable.name, found, known)
        known.add(variable.name)
        value = found.term.args[1]
        first, *rest = write(found, ending=" &" * (number < len(equations)))
        if value.kind == "app" and value.name in _ARITHMETIC:
            first = first._replace(text=first.text.replace("=", "is", 1))
        formula += (first, *rest)
    return formula


def _check(name: str, equation: Parsed, known: Collection[str]) -> None:
    """Raise InputError unless the equation gives the variable one value, made of `known` names."""
    term = equation.term
    if not term.is_app("=", 2) or term.args[1].key in syntax.CONNECTIVES:
        message = f"the initial value of {name} must be one value, such as {{}} or 0"
        raise InputError.at(equation.locate(term), message)
    for variable in equation.scope.free[1:]:
        if (used := written_name(variable)) not in known:
            message = (
                f"the initial value of {name} can use only parameters and earlier variables, "
                f"and {used} is neither{suggestion(used, known)}"
            )
            raise InputError.at(equation.locate(variable), message)
