"""Recognises text that is no part of a {log} spec, and says what to write or run in its place.

That is a file that {log}'s VCG wrote, a definition in the style of Z, or a misspelt declaration.
"""

import re
import shlex
from collections.abc import Sequence

from harness.base.errors import Diagnostic, Location
from harness.base.text.files import display_name
from harness.spec.machine import Clause, Program
from harness.spec.syntax import KEYWORDS, TYPE_KEYWORDS
from harness.spec.terms import Term

# A valid spec seldom needs these patterns, so they are compiled when they are first used.
_VCG_HEADER = r"(?m)^% Verification conditions for (.*\S)"
_VCG_MARK = r"(?m)^(check_vcs_\w+\s*:-|all_unsat_vc\(|:-.*nb_setval\(vc_num\b)"
_NAME = r"[^\W\d]\w*"
_NAMES = rf"{_NAME}(?:\s*[,|]\s*{_NAME})*"
_END = r"[ \t]*(?:\.\s|\.?$|%)"
_FREE_TYPE = rf"({_NAME})\s*(?:::=|(?::=|==?)(?=\s*{_NAME}\s*\|))\s*([^.%]*)"
_ENUMERATION = rf"({_NAME})\s*(?:::=|:=|==?)\s*\{{\s*({_NAMES})\s*\}}{_END}"
_CONSTANT = rf"({_NAME})(?:\s*(?::=|==?)|\s+is\b)\s*([^\s=<:\\].*?){_END}"
_TYPED_CONSTANT = rf"({_NAME})\s*:\s*[^\s=:-]"
_GIVEN_SETS = rf"\[\s*{_NAMES}\s*\]{_END}"


def written_by_vcg(program: Program) -> Diagnostic | None:
    """Return an error that names the spec to verify, if {log}'s VCG wrote the main text."""
    source = program.source
    if any(c.source is source and c.head.name in KEYWORDS for c in program.declarations):
        return None
    header = re.search(_VCG_HEADER, source.text)
    consulted = [
        directive.goal.args[0].name
        for directive in program.directives
        if directive.source is source and directive.goal.key == ("consult", 1)
    ]
    if not (re.search(_VCG_MARK, source.text) or (header and consulted)):
        return None
    advice = "give it the spec that they came from"
    if spec := consulted[-1] if consulted else header and header[1]:
        path = display_name(source.folder / spec) if source.folder else spec
        advice = f"give it the spec: harness verify {shlex.quote(path)}"
    message = f"{{log}}'s VCG wrote this file; harness generates the VCs itself, so {advice}"
    return Diagnostic(message, Location(source.name, 1))


def z_definition(text: str, start: int) -> str | None:
    """Say how {log} writes the definition at `start`, if it is one in the style of Z.

    >>> z_definition("Colour ::= red | green.", 0)
    '{log} writes an enumeration as a type: `def_type(colour,enum([red,green])).`'
    """

    def match(pattern: str) -> re.Match[str] | None:
        return re.compile(pattern, re.M).match(text, start)

    if found := match(_ENUMERATION):
        name, cases = found.groups()
        constant = _constant(name, "{" + ",".join(map(_lower, re.split(r"\W+", cases))) + "}")
        return f"{_enumeration(name, re.split('[,|]', cases))}; or for a set, {constant}"
    if found := match(_FREE_TYPE):
        return _enumeration(found[1], found[2].split("|"))
    if found := match(_CONSTANT):
        return f"{{log}} has no definitions of constants; {_constant(found[1], found[2])}"
    if found := match(_TYPED_CONSTANT):
        return f"{{log}} has no declarations of constants; {_constant(found[1], 'VALUE')}"
    if match(_GIVEN_SETS):
        return "{log} does not declare basic types; remove this, and use lower-case names as types"
    return None


def _lower(name: str) -> str:
    return name.lower() if name.isupper() else name[:1].lower() + name[1:]


def _enumeration(name: str, cases: list[str]) -> str:
    names = [re.match(r"\s*(\w*)[ \t]*(\S?)", case) for case in cases]
    if all(found and found[1] and not found[2] for found in names):
        type_ = f"enum([{','.join(_lower(found[1]) for found in names if found)}])"
    else:
        type_ = "sum([CONSTANT,CONSTRUCTOR(TYPE),...])"
    return f"{{log}} writes an enumeration as a type: `def_type({_lower(name)},{type_}).`"


def _constant(name: str, value: str) -> str:
    variable, axiom = name[0].upper() + name[1:], f"{_lower(name).lstrip('_')}Value"
    relation = "is" if re.fullmatch(r"[\w\s()]+([-+*][\w\s()]+)+", value) else "="
    return (
        f"make it a parameter with an axiom: `parameters([{variable}]). axiom({axiom}). "
        f"{axiom}({variable}) :- {variable} {relation} {value}.`"
    )


def declaration_as_directive(goal: Term, place: Location) -> Diagnostic | None:
    """Report a declaration that is written as a directive, and so declares nothing.

    A type declaration gets only a warning, as a spec needs no types.
    """
    if not goal.args or goal.name not in (*KEYWORDS, *TYPE_KEYWORDS):
        return None
    message = f"this {goal.name} is ignored, as a declaration is no directive; remove the `:-`"
    return Diagnostic(message, place, "error" if goal.name in KEYWORDS else "warning")


def misspelt_declaration(fact: Clause) -> Diagnostic | None:
    """Report a fact that nothing uses, if it seems to be meant as a declaration.

    A misspelt type declaration gets only a warning, as a spec needs no types.
    """
    import difflib

    name, args = fact.head.name, fact.head.args
    if not args:
        return None
    start = f"{name}/{len(args)} is no declaration"
    if close := difflib.get_close_matches(name, KEYWORDS, n=1, cutoff=0.75):
        return Diagnostic(f"{start}; did you mean {close[0]}/1?", fact.location)
    if close := difflib.get_close_matches(name.lower(), TYPE_KEYWORDS, cutoff=0.7):
        fitting = [word for word in close if (word == "def_type") == (len(args) == 2)]
        meant = name if name in close and len(args) > 1 else (fitting or close)[0]
        message = f"{start}, and has no effect; did you mean {TYPE_KEYWORDS[meant]}?"
        return Diagnostic(message, fact.location, "warning")
    return None


def without_misspelt(program: Program, reported: Sequence[Diagnostic]) -> Program:
    """Leave out the facts that were reported as misspelt, so that they cause no more warnings."""
    places = {diagnostic.location for diagnostic in reported}
    kept = {
        key: clauses
        for key, clauses in program.predicates.items()
        if not all(
            c.is_fact and c.location in places and misspelt_declaration(c) in reported
            for c in clauses
        )
    }
    return Program(program.sources, kept, program.declarations, program.directives)
