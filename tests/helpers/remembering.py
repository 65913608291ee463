"""Policies that give reads back and remember them, as a user might write them."""

from typing import NamedTuple


class Form(NamedTuple):
    """A type for the variable Seen, its element for the request, and ranges that label one."""

    type: str
    entry: str
    ranges: str
    agree: str = "S1 = S"


LABELLED = "[O1,[C1,D1]] in L"
FORMS = {
    "matrix": Form("matrix", "[S,[O,[C,D]]]", "[S1,[O1,[C1,D1]]] in Seen"),
    "label": Form("rel(subject,label)", "[S,[C,D]]", "[S1,[C1,D1]] in Seen"),
    "dataset": Form(
        "rel(subject,dataset)", "[S,D]", f"[[S1,D2] in Seen, {LABELLED}]", "S1 = S & D2 = D1"
    ),
    "object": Form(
        "set([object,subject])", "[O,S]", f"[[O2,S1] in Seen, {LABELLED}]", "S1 = S & O2 = O1"
    ),
    "timed": Form("rel(subject,[label,int])", "[S,[[C,D],7]]", "[S1,[[C1,D1],T1]] in Seen"),
    "relation": Form("readers", "[S,D]", "[S1,D1] in Seen"),
}


def remembering(form, *, late=False, skips=False, implicit=False):
    """A policy with the rules read, put and release, for which all four theorems are true.

    If `late`, Seen gets a read only when it is given back. If `skips`, it gets no sanitized one.
    """
    kind, entry, ranges, agree = FORMS[form]
    relation = form == "relation"
    access = "[S,[O,D]]" if relation else "[S,[O,[C,D]]]"
    apart = "[D1,D] nin Coi" if relation else "C1 neq C or D1 = D"
    remember = f"Seen_ = {{{entry}/Seen}}"
    if skips:
        remember = f"D = Yo & Seen_ = Seen or D neq Yo & {remember}"
    effect = ["grantRead", *["record"] * (not relation), *["revoke"] * (not implicit)]
    return f"""
family = "brewer-nash"
rules = []

[options]
conflicts = "{"relation" if relation else "classes"}"
model = "{"implicit" if implicit else "explicit"}"

[variables.Seen]
type = "{kind}"
initial = "{{}}"

[predicates.remember]
formula = "{remember}"

[predicates.noRival]
formula = "{"preSS & " * late}foreach({ranges}, ({agree}) implies ({apart}))"

[predicates.noOther]
formula = "{"preWrite & " * late}foreach({ranges}, ({agree}) implies (D1 = D or D1 = Yo))"

[operations.read]
access = "read"
guard = "noRival"
effect = "{" & ".join(effect + ["remember"] * (not late))}"

[operations.put]
access = "write"
guard = "noOther"
effect = "{"true" if implicit else "grantWrite"}"

[operations.release]
access = "none"
guard = "{access} in N"
effect = "diff(N,{{{access}}},N_){" & remember" * late}"
"""
