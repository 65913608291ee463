"""Finds the variable in which a policy remembers the reads that it gives back.

A family states its theorems of the *read matrix*, such as `N`. If a rule can take a read out of
that, the policy may keep the read in a variable of its own: its *memory*. A family that has a
`memory.slog.j2` then states its theorems of the memory, and its `memory.toml` says what each row
rests on.

The choice goes by the form of the rules, and is only a guess. It changes no rule. The restated
theorems include that the memory gets each read and loses none, so a wrong guess proves nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.base.errors import InputError
from harness.base.text.tomlfile import read_toml
from harness.policy.family.definition import RowBinding, Vocabulary, applies, read_settings
from harness.policy.family.mapping import Shape, ValueSource
from harness.policy.family.types import parse_type
from harness.policy.loader import Policy
from harness.policy.pieces import DeclaredVariable, Formula, Piece
from harness.policy.render.formulas import Parsed
from harness.spec import syntax
from harness.spec.terms import Term

TEMPLATE = "memory.slog.j2"
ROWS = "memory.toml"
_ROW_LISTS = ("needs", "each_operation", "each_read", "each_write")


class Memory(NamedTuple):
    """A variable of a policy that remembers reads, and how it does so."""

    name: str
    shape: Shape
    """The attributes in one of its elements. Any other part, such as a time, is `E1`, `E2`, ..."""
    extras: tuple[tuple[str, str], ...]
    """The name and the type of each such part."""
    complete: bool
    """Whether it gets a read when that is made. If not, it gets it when it is given back."""
    skips_sanitized: bool
    """Whether some rule may leave a read out of it, which must then be a sanitized one."""

    @property
    def source(self) -> ValueSource | None:
        """Its ValueSource, if it has one element for each read, and that has no extra part."""
        if self.extras or not self.complete:
            return None
        return ValueSource("read", self.shape, skip_sanitized=self.skips_sanitized)

    def template_context(self) -> dict[str, object]:
        """Describe it to the family's template, with the `attributes` that its shape has."""
        parts = ValueSource("read", self.shape).attributes
        return {**self._asdict(), "attributes": [p for p in parts if p not in dict(self.extras)]}


def find_memory(
    policy: Policy, pieces: Sequence[Piece], parsed: Mapping[Formula, Parsed]
) -> Memory | None:
    """Return the policy's memory, if any. Raise InputError if the one it names cannot be that."""
    vocabulary = policy.family.vocabulary(policy.settings)
    named = [variable for variable in policy.variables if variable.memory]
    matrix = next((e for e in vocabulary.variables if e.source.each == "read"), None)
    if matrix is None or not (policy.family.folder / TEMPLATE).is_file():
        if named:
            message = f"{named[0].name} cannot be the memory: the family has no {TEMPLATE}"
            raise InputError.at(named[0].location, message)
        return None
    if len(named) > 1:
        raise InputError.at(named[1].location, f"{named[0].name} is the memory already")
    rules = _Rules(pieces, parsed, matrix.name)
    attributes = dict(_attributes(_expanded(matrix.type, vocabulary).args[0], matrix.source.value))
    shaped = {
        variable.name: memory
        for variable in named or policy.variables
        if variable.memory is not False and (memory := _shaped(variable, attributes, vocabulary))
    }
    if named and not shaped:
        message = (
            f"{named[0].name} cannot be the memory: its elements need a subject, and an object or "
            "a dataset, as those of rel(subject,dataset) have"
        )
        raise InputError.at(named[0].location, message)
    found = [rules.describe(m) for name, m in shaped.items() if named or rules.rely_on(name)]
    return min(found, key=lambda m: (rules.may_shrink(m.name), not m.complete), default=None)


def memory_rows(
    policy: Policy, rows: Sequence[RowBinding], memory: Memory
) -> dict[RowBinding, RowBinding]:
    """Return each row that the family restates for a memory, with its restated form.

    Rows are found by their sentences, so one that a copy of the family has changed is left alone.
    """
    root = read_toml(policy.family.folder / ROWS)
    root.table(("rows",), required=("rows",))
    restated: dict[RowBinding, RowBinding] = {}
    for node in root.get("rows").items():
        node.table(("statements", "when", *_ROW_LISTS), required=("statements", "needs"))
        statements = [" ".join(text.split()) for text in node.get("statements").texts()]
        needs, each_operation, each_read, each_write = (node.get(k).texts() for k in _ROW_LISTS)
        if applies(read_settings(node.get("when"), policy.family.options), policy.settings):
            restated |= {
                row: replace(
                    row,
                    needs=tuple(name.replace("{}", memory.name) for name in needs),
                    each_operation=each_operation,
                    each_read=each_read,
                    each_write=each_write,
                )
                for row in rows
                if row.statement in statements
            }
    root.check()
    return restated


def _expanded(text: str, vocabulary: Vocabulary) -> Term:
    return vocabulary.expand(text if parse_type(text) else "set(unknown)")


def _attributes(type_: Term, shape: Shape) -> Iterator[tuple[str, str]]:
    """Pair the type of each part of an element of the read matrix with its attribute."""
    if isinstance(shape, str):
        yield str(type_), shape
    else:
        for part, inner in zip(type_.args, shape, strict=False):
            yield from _attributes(part, inner)


def _shaped(
    variable: DeclaredVariable, attributes: Mapping[str, str], vocabulary: Vocabulary
) -> Memory | None:
    """Read a variable's type as a record of reads, or return None if it cannot be one."""
    unused = dict(attributes)
    extras: dict[str, str] = {}

    def shape(type_: Term) -> Shape:
        if type_.kind == "list":
            return tuple(map(shape, type_.args))
        if str(type_) in unused:
            return unused.pop(str(type_))
        extras[name := f"E{len(extras) + 1}"] = str(type_)
        return name

    whole = _expanded(variable.type, vocabulary)
    found = shape(whole.args[0]) if whole.is_app("set", 1) else ""
    has = set(attributes.values()) - set(unused.values())
    if "subject" not in has or has.isdisjoint(("object", "dataset")):
        return None
    return Memory(variable.name, found, tuple(extras.items()), True, False)


class _Rules:
    """The operations of a policy, as far as their form shows what they do to a variable."""

    def __init__(
        self, pieces: Sequence[Piece], parsed: Mapping[Formula, Parsed], matrix: str
    ) -> None:
        self._parsed = parsed
        self._called = {p.name: p for p in pieces if p.kind in ("predicate", "invariant")}
        operations = [piece for piece in pieces if piece.kind == "operation"]
        self._guards = [goal for piece in operations for goal in self._goals(piece.formula)]
        self._effects = {piece.name: self._goals(piece.effect) for piece in operations}
        self._reading = [piece.name for piece in operations if piece.reads and not piece.always]
        self._forgetting = [name for name in self._effects if self._shrinks(name, matrix)]
        self._loses_reads = bool(self._forgetting) or any(
            "adds" not in self._does(name, matrix) for name in self._reading
        )

    def rely_on(self, name: str) -> bool:
        """Say whether the matrix may lack a read, and the rules fill and consult this variable."""
        fills = any(self._fills(rule, name) for rule in (*self._reading, *self._forgetting))
        return self._loses_reads and fills and any(name in g.variables() for g in self._guards)

    def may_shrink(self, name: str) -> bool:
        return any(self._shrinks(rule, name) for rule in self._effects)

    def describe(self, memory: Memory) -> Memory:
        """Return the memory with `complete` and `skips_sanitized` set from the rules."""
        name = memory.name
        complete = any(self._fills(rule, name) for rule in self._reading) or not self._forgetting
        writers = self._reading if complete else self._forgetting
        skips = any("keeps" in self._does(rule, name) for rule in writers)
        return memory._replace(complete=complete, skips_sanitized=skips)

    def _shrinks(self, rule: str, name: str) -> bool:
        return bool(self._does(rule, name) & {"other", "replaces"})

    def _fills(self, rule: str, name: str) -> bool:
        return bool(self._does(rule, name) & {"adds", "replaces"})

    def _does(self, rule: str, name: str) -> set[str]:
        """Return what the cases of a rule's effect do to a variable. See `_change`."""
        goals = (goal for goal in self._effects[rule] if f"{name}_" in goal.variables())
        return {_change(goal, name) for goal in goals} or {"keeps"}

    def _goals(self, formula: Formula) -> list[Term]:
        """Return the constraints and quantifiers of a formula, and of the predicates it calls."""
        found, pending, seen = [], [formula], set()
        while pending:
            section = self._parsed.get(pending.pop())
            for goal in syntax.goals(section.term) if section else ():
                if goal.name not in self._called:
                    found += [goal] * (goal.key not in syntax.CONNECTIVES and goal.name != "dec")
                elif goal.name not in seen:
                    seen.add(goal.name)
                    pending.append(self._called[goal.name].formula)
        return found


def _change(goal: Term, name: str) -> str:
    """Say what a constraint on the next value of a set does to the set.

    It "keeps" it, "adds" to it, "replaces" a part of it by new elements, or is some "other".
    """
    given = [arg for arg in goal.args if not arg.is_named("var", f"{name}_")]
    if goal.is_app("=", 2) and len(given) == 1:
        if given[0].is_named("var", name):
            return "keeps"
        if given[0].kind == "var":
            return "replaces"
        if given[0].kind == "set":
            return "adds" if given[0].args[-1].is_named("var", name) else "replaces"
    if goal.key in (("un", 3), ("oplus", 3)) and goal.args[2].is_named("var", f"{name}_"):
        grows = goal.name == "un" and any(arg.is_named("var", name) for arg in given)
        return "adds" if grows else "replaces"
    return "other"
