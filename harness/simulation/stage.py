"""A machine, set in a concrete world: its parameters, its arguments' values, its initial states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from harness.errors import Diagnostic, InputError, Location
from harness.policy.link import REQUEST
from harness.policy.model import Model, load_model
from harness.policy.world import World
from harness.prolog.evaluator import Evaluator, Undecided
from harness.session import Session
from harness.simulation.formulas import read_value
from harness.simulation.story import Scene
from harness.simulation.telling import has_relation, scene_of
from harness.simulation.worlds import Given, WorldFile, default_world, load_world
from harness.spec.machine import Machine
from harness.target import Target
from harness.tomlfile import hint
from harness.values import Bindings, Value


@dataclass(frozen=True)
class Stage:
    target: Target
    world_name: str
    world: World
    evaluator: Evaluator
    parameters: Bindings
    domains: Bindings
    """For each argument that the world knows of, the set of its values."""
    starts: tuple[Bindings, ...]
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def machine(self) -> Machine:
        return self.target.machine

    @property
    def model(self) -> Model:
        assert self.target.model, "only a policy has subjects and objects"
        return self.target.model

    @property
    def scene(self) -> Scene:
        return scene_of(self.model.view, self.parameters, self.world.subjects, self.world.objects)

    def broken(self, state: Bindings) -> tuple[str, ...]:
        values = {**self.parameters, **state}
        invariants = self.machine.invariants
        return tuple(i.name for i in invariants if not self.evaluator.holds(i.head, values))


def set_stages(session: Session, targets: Sequence[Target], world: str | None) -> list[Stage]:
    """Sets each target in the world of this name or path, or else in a shipped one that fits."""
    views = [target.model.view if target.model else None for target in targets]
    if world is None and not any(views):
        places = [Location(target.name) for target in targets]
        worlds = [WorldFile("(none)", World({}, {}, None, place), {}, {}) for place in places]
    else:
        name = default_world(*filter(None, views)) if world is None else world
        worlds = [load_world(name, view) for view in views]
    return [set_stage(session, *pair) for pair in zip(targets, worlds, strict=True)]


def set_stage(session: Session, target: Target, given: WorldFile) -> Stage:
    """Raises InputError if the world does not fit the machine."""
    machine, world = target.machine, given.world
    evaluator = session.evaluator(machine.program)
    members = (frozenset(world.subjects), frozenset(world.objects))
    domains: dict[str, Value] = {n: v for n, v in zip(REQUEST, members, strict=True) if v}
    warnings = []
    if target.model:
        parameters = target.model.view.parameters(world)
        if world.conflicts is not None and not has_relation(target.model.view):
            message = f"{target.name} has no conflict relation, so `conflicts` has no effect"
            warnings.append(Diagnostic(message, world.location, "warning"))
    else:
        parameters = _plain_parameters(session, machine, given)
        domains |= _plain_domains(session, machine, given.arguments)
    _check_axioms(target, evaluator, parameters, world.location)
    starts = _initial_states(machine, evaluator, parameters, world.location)
    return Stage(target, given.name, world, evaluator, parameters, domains, starts, tuple(warnings))


def _values(
    session: Session, machine: Machine, given: Mapping[str, Given], known: list[str], what: str
) -> dict[str, Value]:
    errors = [
        Diagnostic(f"the machine has no {what} {name!r}{hint(name, known)}", value.location)
        for name, value in given.items()
        if name not in known
    ]
    if errors:
        raise InputError(*errors)
    return {name: read_value(session, machine, value) for name, value in given.items()}


def _plain_parameters(session: Session, machine: Machine, given: WorldFile) -> Bindings:
    """A file that has the paper's parameters gets them from the objects, as `paper` does."""
    values = _values(session, machine, given.parameters, list(machine.parameters), "parameter")
    missing = [name for name in machine.parameters if name not in values]
    if missing and given.world.objects:
        view = load_model("paper").view
        if not view.parameter_fillings.keys().isdisjoint(missing):
            values = {**view.parameters(given.world), **values}
    if missing := [name for name in machine.parameters if name not in values]:
        message = (
            f"a world (--world) must give a value to {', '.join(missing)}: "
            f'under [parameters], write {missing[0]} = "its {{log}} text"'
        )
        raise InputError.at(given.world.location, message)
    return {name: values[name] for name in machine.parameters}


def _plain_domains(session: Session, machine: Machine, given: Mapping[str, Given]) -> Bindings:
    known = sorted({name for part in machine.operations for name in machine.arguments(part)})
    values = _values(session, machine, given, known, "argument")
    for name, value in values.items():
        if not isinstance(value, frozenset):
            message = f'give the values of {name} as a set, such as "{{a,b}}" or "int(0,3)"'
            raise InputError.at(given[name].location, message)
    return values


def _check_axioms(
    target: Target, evaluator: Evaluator, parameters: Bindings, place: Location | None
) -> None:
    errors = []
    for axiom in target.machine.axioms:
        if not evaluator.holds(axiom.head, parameters):
            about = target.model.pieces[axiom.name].description if target.model else ""
            detail = " ".join(about.split()) or str(axiom.location)
            errors.append(Diagnostic(f"this world breaks the axiom {axiom.name}: {detail}", place))
    if errors:
        raise InputError(*errors)


def _initial_states(
    machine: Machine, evaluator: Evaluator, parameters: Bindings, place: Location | None
) -> tuple[Bindings, ...]:
    if machine.initial is None:
        source = Location(machine.program.source.name)
        raise InputError.at(source, "the machine declares no initial state, so it cannot be run")
    try:
        starts = evaluator.solutions(machine.initial.head, parameters, machine.variables)
    except Undecided as undecided:
        raise Undecided(f"the initial states cannot be listed: {undecided}") from None
    if not starts:
        raise InputError.at(place, f"no state of this world satisfies {machine.initial.name}")
    return tuple(starts)
