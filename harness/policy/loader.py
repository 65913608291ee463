"""Reads a policy file, and those that it extends, into a stack of layers, one for each file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import InputError, Location, suggestion
from harness.base.resources import MODELS
from harness.base.text.files import display_name
from harness.base.text.tomlfile import TomlNode, hint, read_toml
from harness.policy.catalog import find_policy, shipped_policies
from harness.policy.family.definition import (
    COUNTED,
    Family,
    Settings,
    read_family,
    read_settings,
    shipped_families,
)
from harness.policy.pieces import ACCESSES, EACH, DeclaredVariable, Formula, Kind, Line, Piece, tidy
from harness.results import Verdict

MAX_EXTENDS = 32

_KEYS = (
    *("description", "extends", "family", "rules", "templates", "depth"),
    *("options", "parameters", "variables", "axioms", "predicates", "operations", "invariants"),
    *("theorems", "expect"),
)
_EXPECTABLE = [verdict.value for verdict in Verdict if verdict is not Verdict.UNKNOWN]
_RESERVED_FAMILIES = ("absorb", "bell-lapadula", "brewer-nash", "sandhu")
"""The names that always mean a shipped family, as files of format 1 expect."""


class LocatedName(NamedTuple):
    """The name of a rule, an axiom or an invariant, and where a policy file gives it."""

    name: str
    location: Location


class ExpectedVerdict(NamedTuple):
    """An entry of the `[expect]` table: the verdict that a VC, invariant or row should get."""

    name: str
    verdict: Verdict
    location: Location


@dataclass(frozen=True)
class Layer:
    """The changes that one file makes to the policy that it extends."""

    rules: tuple[LocatedName, ...] | None = None
    options: Settings = field(default_factory=dict)
    axioms: Mapping[LocatedName, bool] = field(default_factory=dict)
    templates: tuple[Path, ...] = ()
    pieces: tuple[Piece, ...] = ()
    """The pieces that it defines. An operation that gives no `access` changes an existing one."""
    parameters: tuple[DeclaredVariable, ...] = ()
    variables: tuple[DeclaredVariable, ...] = ()
    invariants: Mapping[LocatedName, bool] = field(default_factory=dict)
    """The invariants that it drops, or takes up again."""


@dataclass(frozen=True)
class Policy:
    """A family, and the layers of changes that a chain of policy files makes to it."""

    name: str
    description: str
    family: Family
    layers: tuple[Layer, ...] = ()
    expect: tuple[ExpectedVerdict, ...] = ()
    files: tuple[Path, ...] = ()
    """The files that were read. The policy's own is the last."""
    depth: int | None = None
    """How many steps an attack trace may have, unless the command line says."""

    @property
    def settings(self) -> Settings:
        """The value of each option, once all layers are applied."""
        settings = {name: values[0] for name, values in self.family.options.items()}
        for layer in self.layers:
            settings.update(layer.options)
        return settings

    @property
    def parameters(self) -> tuple[DeclaredVariable, ...]:
        """The parameters that the layers add to the family's."""
        return tuple(declared for layer in self.layers for declared in layer.parameters)

    @property
    def variables(self) -> tuple[DeclaredVariable, ...]:
        """The state variables that the layers add to the family's."""
        return tuple(declared for layer in self.layers for declared in layer.variables)

    @property
    def location(self) -> Location:
        return Location(display_name(self.files[-1]))

    def changed(self, layer: Layer) -> "Policy":
        """Return the policy with one more layer, unless the layer is empty.

        What was expected of the old model says nothing of the new one, so `expect` is dropped.
        """
        if layer == Layer():
            return self
        return replace(self, layers=(*self.layers, layer), expect=())


def load_policy(target: str) -> Policy:
    """Read a shipped policy by its name, or a .toml file by its path."""
    path = find_policy(target)
    if path is None:
        raise InputError.at(None, _no_such_policy(target))
    return _read(path, ())


def _no_such_policy(name: str) -> str:
    close = suggestion(name, shipped_policies()) or "; see `harness list`"
    return f"{name!r} is neither a shipped policy nor a .toml file{close}"


def _read(path: Path, children: tuple[Path, ...]) -> Policy:
    """Read one policy file on top of its base. `children` are the files that extend it."""
    root = read_toml(path)
    base = _base(root, path, children)
    for key in [key for key in root.value if key in base.family.options]:
        root.get(key).error(f"{key} is an option: put it under [options]")
    root.table((*_KEYS, *(key for key in root.value if key in base.family.options)))
    policy = base.changed(_layer(root, path, base.family))
    stated = {
        name: ExpectedVerdict(name, Verdict(node.choice(_EXPECTABLE, "proved")), node.location)
        for name, node in root.get("expect").table().items()
    }
    description = " ".join(root.get("description").text().split())
    depth = root.get("depth")
    if depth.integer() < 0:
        depth.error("depth cannot be negative")
    root.check()
    return replace(
        policy,
        name=display_name(path.stem),
        description=description,
        expect=tuple(({entry.name: entry for entry in policy.expect} | stated).values()),
        files=(*policy.files, path),
        depth=depth.value if depth.given else policy.depth,
    )


def _base(root: TomlNode, path: Path, children: tuple[Path, ...]) -> Policy:
    """Return the policy that a file extends, or its family with no layer."""
    extends, family = root.get("extends"), root.get("family")
    if root.value.keys() <= {"description"}:
        what = "has only a description" if root.value else "is empty"
        needs = 'a scenario needs `steps`, and a policy needs `extends`; try extends = "paper"'
        raise InputError.at(root.location, f"this file {what}: {needs}")
    if extends.given == family.given:
        root.table(_KEYS)
        family.error('a policy has either `extends` or `family`; try extends = "paper"')
    name = (extends if extends.given else family).text()
    root.check()
    if family.given:
        loaded = read_family(_family_folder(family, path))
        return Policy("", "", loaded, files=(loaded.file,))
    parent = find_policy(name, path.parent)
    if parent is None:
        raise InputError.at(extends.location, _no_such_policy(name))
    if not os.path.isfile(parent):  # noqa: PTH113 (it never raises)
        raise InputError.at(extends.location, f"there is no file {display_name(parent)}")
    chain = (*children, path)
    if parent.resolve() in [file.resolve() for file in chain]:
        cycle = " -> ".join(display_name(file.name) for file in (*chain, parent))
        raise InputError.at(extends.location, f"policies extend each other in a cycle: {cycle}")
    if len(chain) > MAX_EXTENDS:
        raise InputError.at(extends.location, f"`extends` goes past the limit of {MAX_EXTENDS}")
    return _read(parent, chain)


def _family_folder(node: TomlNode, path: Path) -> Path:
    """Find a family. A user's folder comes first, so that no newly shipped family hides one."""
    shipped, name = shipped_families(), node.text()
    own = path.parent / name
    if name not in _RESERVED_FAMILIES and os.path.isfile(own / "family.toml"):  # noqa: PTH113
        return own
    if name not in shipped:
        message = f"{node.value!r} is neither a shipped family nor a folder with a family.toml"
        raise InputError.at(node.location, message + hint(node.value, shipped))
    return shipped[name]


def _layer(root: TomlNode, path: Path, family: Family) -> Layer:
    rules = root.get("rules")
    if rules.value == [] and not root.get("operations").given and not root.get("templates").given:
        rules.error("a policy needs at least one rule")
    shipped = path.parent == MODELS
    tables: dict[Kind, str] = {
        "axiom": "axioms",
        "predicate": "predicates",
        "invariant": "invariants",
        "operation": "operations",
        "theorem": "theorems",
    }
    return Layer(
        tuple(LocatedName(n.text(), n.location) for n in rules.items()) if rules.given else None,
        read_settings(root.get("options"), family.options),
        _switches(root.get("axioms")),
        tuple(_template(node, path) for node in root.get("templates").items()),
        tuple(
            _piece(kind, name, node, shipped)
            for kind, key in tables.items()
            for name, node in root.get(key).table().items()
            if isinstance(node.value, dict) or kind not in ("axiom", "invariant")
        ),
        tuple(_parameter(name, node) for name, node in root.get("parameters").table().items()),
        tuple(_variable(n, node, shipped) for n, node in root.get("variables").table().items()),
        _switches(root.get("invariants")),
    )


def _switches(table: TomlNode) -> dict[LocatedName, bool]:
    """Read the entries `NAME = true` or `false` of a table. Its other entries define pieces."""
    switches = {}
    for name, node in table.table().items():
        if isinstance(node.value, bool):
            switches[LocatedName(name, node.location)] = node.value
        elif not isinstance(node.value, dict):
            node.error(f"{node.key} must be true or false, or a table with a formula")
    return switches


def _parameter(name: str, node: TomlNode) -> DeclaredVariable:
    """Read an entry of `[parameters]`."""
    if node.given and not isinstance(node.value, dict):
        node.error(f"{node.key} must be a table with a type; its value belongs in a world")
    else:
        node.table(("type", "description"), required=("type",))
    return _declared(name, node)


def _declared(name: str, node: TomlNode) -> DeclaredVariable:
    kind = node.get("type")
    return DeclaredVariable(name, kind.text(), kind.location, node.get("description").text())


def _variable(name: str, node: TomlNode, shipped: bool) -> DeclaredVariable:
    """Read an entry of `[variables]`. Its initial value is {log} text, or else an integer."""
    node.table(("type", "initial", "description", "memory"), required=("type", "initial"))
    initial, memory = node.get("initial"), node.get("memory")
    declared = _declared(name, node)._replace(memory=memory.flag() if memory.given else None)
    if type(initial.value) is int:
        return declared._replace(initial=(Line(str(initial.value), initial.location, shipped),))
    if initial.given and not (isinstance(initial.value, str) and initial.value.strip()):
        initial.error(f'{initial.key} must be a value of {{log}} in quotes, such as "{{}}" or "0"')
        return declared
    return declared._replace(initial=_formula(initial, shipped))


def _formula(node: TomlNode, shipped: bool) -> Formula:
    if not node.given:
        return ()
    lines = tidy(Line(text, place, shipped) for text, place in node.text_lines())
    if not lines and isinstance(node.value, str):
        node.error(f'{node.key} is empty; write "true" if that is meant')
    return lines


def _template(node: TomlNode, path: Path) -> Path:
    template = path.parent / node.text()
    if not os.path.isfile(template):  # noqa: PTH113
        node.error(f"there is no template {display_name(template)}")
    return template


def _piece(kind: Kind, name: str, node: TomlNode, shipped: bool) -> Piece:
    """Read an entry of a table of named formulas, such as `[invariants]` or `[operations]`."""

    def formula(key: str) -> Formula:
        return _formula(node.get(key), shipped)

    piece = Piece(kind, name, node.location, node.get("description").text(), own=True)
    if kind == "operation":
        node.table(("description", "access", "arguments", "guard", "effect"))
        arguments = node.get("arguments").table().items()
        return piece._replace(
            formula=formula("guard"),
            effect=formula("effect"),
            access=node.get("access").choice(ACCESSES),
            arguments=tuple(
                DeclaredVariable(n, given.text(), given.location) for n, given in arguments
            ),
        )
    if kind in ("axiom", "predicate"):
        node.table(("description", "formula"), required=("formula",))
        return piece._replace(formula=formula("formula"))
    extra = ("assuming", "each", "except") if kind == "theorem" else ()
    keys = ("description", "formula", "accesses", "axioms", "needs", *extra)
    node.table(keys, required=("formula",))
    piece = piece._replace(
        formula=formula("formula"),
        accesses=node.get("accesses").choice(COUNTED),
        axioms=node.get("axioms").texts() if node.get("axioms").given else None,
        needs=node.get("needs").texts(),
    )
    if not extra:
        return piece
    if node.get("except").given and not node.get("each").given:
        node.get("except").error('`except` needs `each`, such as each = "operation"')
    return piece._replace(
        assuming=node.get("assuming").texts(),
        each=node.get("each").choice(EACH),
        excepted=node.get("except").texts(),
    )
