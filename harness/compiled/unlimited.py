"""Finds the variables of a formula that may take a value of any kind.

Compiled formulas drop the kind tests that the types decide. That is right for a value that comes
from the state, an input or the text, but not for one that nothing gives, as in `npair(X)` alone.
"""

from harness.logic.formulas import (
    And,
    Exists,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    pattern_variables,
)


def unlimited_variables(formula: Formula) -> set[Var]:
    """Return the variables that no equation or membership limits.

    The formula must still have its kind tests.
    """
    variables, limited, pending = set(formula.free), set[Var](), [formula]
    while pending:
        match part := pending.pop():
            case And() | Or():
                pending += part.parts
            case Exists():
                variables.update(part.bound)
                pending.append(part.body)
            case Not(body=Exists()):
                pending.append(part.body)
            case Relation(operator="in"):
                limited.update(pattern_variables(part.left))
            case Relation(operator="="):
                limited |= part.free
    return variables - limited
