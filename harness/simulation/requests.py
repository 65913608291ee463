"""Typed requests: `read s1 o1`, `write s1 o1 by readWrite`, `wkRead(s1,o3)`, `R(s1,o1)`."""

import json
import re

from harness.base.errors import InputError, Location
from harness.base.tomlfile import hint
from harness.base.values import normal
from harness.policy.model import Model, Operation
from harness.policy.world import World
from harness.simulation.traces import Request
from harness.simulation.tracing import action
from harness.simulation.worlds import unknown_name

_WORD = re.compile(r"""[\s,()]*("(?:[^"\\]|\\.)*"|'[^']*'|\#.*|[^\s,()"'][^\s,()"]*|\S|$)""")
_ACTIONS = {"read": "read", "write": "write", "R": "read", "W": "write"}


def parse_request(text: str, model: Model, world: World, place: Location | None) -> Request:
    """Parse a request. Raise InputError if the policy or the world lacks one of its names."""
    match words(text, place):
        case [verb, subject, item]:
            rule = ""
        case [verb, subject, item, "by", rule]:
            pass
        case _:
            message = f"{text.strip()!r} is not a request; write `read s1 o1` or `write s1 o1`"
            raise InputError.at(place, message)
    subject, item = normal(subject), normal(item)
    operations = {operation.name: operation for operation in model.operations}
    if verb not in _ACTIONS and verb not in operations:
        known = list(dict.fromkeys(["read", "write", *operations]))
        raise InputError.at(
            place, f"{model.name} has no request or rule {verb!r}{hint(verb, known)}"
        )
    for what, name, names in (
        ("subject", subject, world.subjects),
        ("object", item, world.objects),
    ):
        if name not in names:
            raise InputError.at(place, unknown_name(what, name, list(names)))
    kind = _ACTIONS.get(verb) or action(operations[verb])
    rules = [verb] if verb not in _ACTIONS else [o.name for o in rules_for(model, kind)]
    if rule and rule not in rules:
        raise InputError.at(place, f"{model.name} has no {kind} rule {rule!r}{hint(rule, rules)}")
    return Request(kind, subject, item, rule if verb in (*_ACTIONS, kind) else verb)


def rules_for(model: Model, kind: str, only: str = "") -> list[Operation]:
    """Return the rules for a kind of request, or `only` that one, in the order they are tried.

    Look-ups come first, then rules that grant just this, then read-write rules.
    """
    rules = [o for o in model.operations if action(o) == kind and only in ("", o.name)]
    return sorted(rules, key=lambda o: (not o.lookup, o.reads and o.writes))


def words(text: str, place: Location | None) -> list[str]:
    """Split a request into words.

    Brackets and commas count as spaces, quotes hold a name together, and # starts a comment.
    """
    found = []
    for word in _WORD.findall(text):
        if word in ("'", '"'):
            raise InputError.at(place, f"a quote is not closed in {text.strip()!r}")
        if word.startswith('"'):
            try:
                found.append(json.loads(word, strict=False))
            except ValueError:
                raise InputError.at(place, f"{word} has an unknown escape; write \\\\") from None
        elif word and not word.startswith("#"):
            found.append(word[1:-1] if word.startswith("'") else word)
    return found
