"""Writes the initial values of a policy's own variables as a formula."""

from collections.abc import Sequence

from harness.base.errors import Diagnostic, InputError
from harness.policy.lines import Formula
from harness.policy.pieces import Declared
from harness.policy.reading import Reader
from harness.policy.writing import write
from harness.spec import syntax

_ARITHMETIC = ("+", "-", "*", "div", "mod")


def initial_values(variables: Sequence[Declared], reader: Reader) -> Formula:
    """Return the formula that gives each variable its initial value. Raise InputError if bad."""
    equations = {
        (v.initial[0]._replace(text=f"{v.name} = {v.initial[0].text}"), *v.initial[1:]): v
        for v in variables
    }
    read = reader.read({lines: variable.location for lines, variable in equations.items()})
    formula: Formula = ()
    for number, (lines, variable) in enumerate(equations.items(), 1):
        if isinstance(found := read[lines], Diagnostic):
            raise InputError(found)
        term = found.term
        if not term.is_app("=", 2) or term.args[1].key in syntax.CONNECTIVES:
            message = f"the initial value of {variable.name} must be one value, such as {{}} or 0"
            raise InputError.at(lines[0].location, message)
        first, *rest = write(found, ending=" &" * (number < len(equations)))
        if term.args[1].kind == "app" and term.args[1].name in _ARITHMETIC:
            first = first._replace(text=first.text.replace("=", "is", 1))
        formula += (first, *rest)
    return formula
