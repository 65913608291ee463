"""The parameters of a plain {log} file, and the values of its arguments, as a world gives them."""

from collections.abc import Mapping, Sequence

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.text.tomlfile import TomlNode, hint
from harness.base.values import Bindings, Value, name_of
from harness.policy.family.definition import read_family, shipped_families
from harness.policy.family.mapping import WorldMapping
from harness.session import Session
from harness.spec.machine import Machine
from harness.spec.terms import Term, app
from harness.worlds.constants import Constants, clashes, lookalikes, type_of
from harness.worlds.formulas import read_value
from harness.worlds.interface import interface_of
from harness.worlds.naming import Naming
from harness.worlds.parameters import typed_value
from harness.worlds.reading import LocatedText, WorldFile


def plain_values(
    session: Session,
    machine: Machine,
    given: WorldFile,
    naming: Naming,
    members: Mapping[str, frozenset[str]],
) -> tuple[Naming, Bindings, Bindings, list[Diagnostic]]:
    """Return a naming with the world's constants, the parameters, the domains and warnings.

    A bare name is the constant that the file has for it, unless either text has both forms.
    """
    parameters = _plain_parameters(session, machine, given)
    domains = {**members, **_plain_domains(session, machine, given.arguments)}
    ranges = {name: frozenset([value]) for name, value in parameters.items()} | domains
    texts = {**given.parameters, **given.arguments}
    found = [
        (kind, value, text.location)
        for name, text in texts.items()
        for kind, value in _constants(naming, name, ranges[name])
    ]
    written: dict[Value, Location | None] = {value: place for _, value, place in found}
    typed: Constants = {
        value: place for value, place in written.items() if not isinstance(value, str)
    }
    in_both_forms = {name_of(value) for value in typed} & written.keys()
    warnings = list(
        clashes({v: place for v, place in written.items() if name_of(v) in in_both_forms})
    )
    for kind in dict.fromkeys(kind for kind, _, _ in found):
        warnings += lookalikes(kind, ((name_of(v), at) for k, v, at in found if k == kind))
    kept = in_both_forms | (written.keys() & naming.constants.keys())
    naming = Naming(naming.declared, {**naming.constants, **typed})
    named = {
        n: naming.range_to_constants(n, v, kept if n in texts else ()) for n, v in ranges.items()
    }
    parameters = {name: next(iter(named[name])) for name in parameters}
    return naming, parameters, {name: named[name] for name in domains}, warnings


def _constants(naming: Naming, variable: str, values: frozenset[Value]) -> list[tuple[str, Value]]:
    """List the constants in the values of a variable, each with what to call its kind."""
    found: set[tuple[str, Value]] = set()

    def note(type_: Term, value: Value) -> Value:
        if not isinstance(value, int):
            found.add((type_of(value) or (type_.name if type_.kind == "atom" else "name"), value))
        return value

    for value in values:
        naming.declared.map(variable, value, note)
    return sorted(found, key=repr)


def _values(
    session: Session,
    machine: Machine,
    given: Mapping[str, TomlNode],
    known: list[str],
    what: str,
) -> dict[str, Value]:
    """Read each value: a string is {log} text. Raise InputError for a name that is not `known`."""
    errors = [
        Diagnostic(f"the machine has no {what} {name!r}{hint(name, known)}", value.location)
        for name, value in given.items()
        if name not in known
    ]
    if errors:
        raise InputError(*errors)
    types = interface_of(machine).types
    values = {}
    for name, node in given.items():
        if isinstance(node.value, str):
            values[name] = read_value(session, machine, LocatedText(node.value, node.location))
        elif type(node.value) is int:
            values[name] = node.value
        else:
            type_ = types[name] if what == "parameter" else app("set", types[name])
            values[name] = typed_value(node, type_, {})
    return values


def _plain_parameters(session: Session, machine: Machine, given: WorldFile) -> Bindings:
    """Return the value of each parameter. Raise InputError if one has none.

    A parameter that the world's `[parameters]` leave out is filled from its subjects and objects,
    if a shipped family has a parameter of that name.
    """
    values = _values(session, machine, given.parameters, list(machine.parameters), "parameter")
    missing = [name for name in machine.parameters if name not in values]
    reasons: Sequence[Diagnostic] = ()
    if missing and given.world.objects and (mapping := _closest_family(set(missing))):
        try:
            values = {**mapping.parameters(given.world), **values}
        except InputError as error:  # The world lacks an attribute of that family.
            reasons = error.diagnostics
    if missing := [name for name in machine.parameters if name not in values]:
        message = (
            f"a world (--world) must give a value to {', '.join(missing)}: "
            f'under [parameters], write {missing[0]} = "its {{log}} text"'
        )
        raise InputError(*reasons, Diagnostic(message, given.world.location))
    return {name: values[name] for name in machine.parameters}


def uses_conflicts(machine: Machine, given: WorldFile) -> bool:
    """Say whether the world's conflicts fill one of the file's parameters."""
    missing = set(machine.parameters).difference(given.parameters)
    mapping = _closest_family(missing) if missing else None
    sources = mapping.parameter_sources if mapping else {}
    return any(sources[name].each == "conflict" for name in missing & sources.keys())


def _closest_family(parameters: set[str]) -> WorldMapping | None:
    """Return the mapping of the shipped family to fill these parameters, or None if none has any.

    Families give one name different shapes. So prefer a family all of whose parameters are among
    these, then the one that needs the most attributes of an object, then the one that fills most.
    The choice does not depend on the world, so a world cannot change what a parameter means.
    """

    def closeness(mapping: WorldMapping) -> tuple[bool, int, int]:
        own = set(mapping.parameter_sources)
        needed = set(mapping.attributes("object")).difference(mapping.defaults)
        return own <= parameters, len(needed), len(own & parameters)

    mappings = (
        family.mapping({option: choices[0] for option, choices in family.options.items()})
        for family in map(read_family, shipped_families().values())
    )
    candidates = (v for v in mappings if v.has_accesses and parameters & v.parameter_sources.keys())
    return max(candidates, key=closeness, default=None)


def _plain_domains(
    session: Session, machine: Machine, given: Mapping[str, TomlNode]
) -> dict[str, frozenset[Value]]:
    """Return the set of values that the world gives each argument."""
    known = sorted({name for part in machine.operations for name in machine.arguments(part)})
    values = _values(session, machine, given, known, "argument")
    for name, value in values.items():
        if not isinstance(value, frozenset):
            message = f'give the values of {name} as a set, such as "{{a,b}}" or "int(0,3)"'
            raise InputError.at(given[name].location, message)
    return {name: value for name, value in values.items() if isinstance(value, frozenset)}
