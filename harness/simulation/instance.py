"""Instantiates a machine in a world: its parameters, its arguments' values, its initial states."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from harness.base.errors import Diagnostic, InputError, Location
from harness.base.values import Bindings
from harness.evaluator.evaluator import Evaluator, Undecided
from harness.policy.link import REQUEST
from harness.policy.model import Model
from harness.policy.world import Accesses, Attributes, World
from harness.session import Session
from harness.simulation.constants import clashes, constants_of
from harness.simulation.declared import Declared
from harness.simulation.naming import Naming
from harness.simulation.plain_values import plain_values
from harness.simulation.traces import LabelledWorld
from harness.simulation.tracing import label_world
from harness.simulation.worlds import WorldFile, default_world, load_world
from harness.spec.machine import Machine
from harness.target import Target


@dataclass(frozen=True)
class Instance:
    """A machine with the values that one world gives it, ready to be run."""

    target: Target
    world_name: str
    world: World
    evaluator: Evaluator
    parameters: Bindings
    domains: Bindings
    """For each argument that the world knows of, the set of its values."""
    starts: tuple[Bindings, ...]
    naming: Naming
    """The parameters, domains and states hold the machine's constants for the world's names."""
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def machine(self) -> Machine:
        return self.target.machine

    @property
    def model(self) -> Model:
        assert self.target.model, "only a policy has subjects and objects"
        return self.target.model

    @property
    def labelled_world(self) -> LabelledWorld:
        return label_world(
            self.model.view, self.parameters, self.world.subjects, self.world.objects
        )

    @property
    def used_world(self) -> World:
        """The world without what the policy's family has no use for."""
        view, world = self.model.view, self.world
        subjects = _restricted(world.subjects, view.attributes("subject"))
        objects = _restricted(world.objects, view.attributes("object"))
        pairs = frozenset(
            (min(pair), max(pair)) for pair in view.conflicts({**self.parameters, **self.starts[0]})
        )
        return World(subjects, objects, pairs if view.has_relation else None)

    def state(self, accesses: Accesses, world: World | None = None) -> Bindings:
        """Build the state that holds just these accesses, in this world or a variant of it."""
        return self.naming.to_constants(self.model.view.state(world or self.world, accesses))

    def broken(self, state: Bindings) -> tuple[str, ...]:
        """Return the names of the invariants that do not hold in a state."""
        values = {**self.parameters, **state}
        invariants = self.machine.invariants
        return tuple(i.name for i in invariants if not self.evaluator.holds(i.head, values))


def instantiate_all(
    session: Session, targets: Sequence[Target], world: str | None
) -> list[Instance]:
    """Instantiate each target in the world of this name or path, or else in a shipped one."""
    views = [target.model.view if target.model else None for target in targets]
    if world is None and not any(views):
        places = [Location(target.name) for target in targets]
        worlds = [WorldFile("(none)", World({}, {}, None, place), {}, {}) for place in places]
    else:
        name = default_world(*filter(None, views)) if world is None else world
        worlds = [load_world(name, view) for view in views]
    return [instantiate(session, *pair) for pair in zip(targets, worlds, strict=True)]


def instantiate(session: Session, target: Target, given: WorldFile) -> Instance:
    """Give a machine its values in a world, and list its initial states.

    Raise InputError if the world does not fit the machine or breaks one of its axioms.
    """
    machine, world = target.machine, given.world
    evaluator = session.evaluator(machine.program)
    members = (frozenset(world.subjects), frozenset(world.objects))
    named = {name: values for name, values in zip(REQUEST, members, strict=True) if values}
    naming = Naming(Declared(machine), constants_of(machine.program))
    warnings = list(given.warnings)
    if target.model:
        parameters = naming.to_constants(target.model.view.parameters(world))
        domains: Bindings = {
            name: naming.range_to_constants(name, values) for name, values in named.items()
        }
        pairs = frozenset(
            (subject, o) for subject in list(world.subjects)[:1] for o in world.objects
        )
        with suppress(InputError):  # Let the naming learn the names that only a state has.
            naming.to_constants(target.model.view.state(world, Accesses(pairs, pairs)))
        warnings += clashes(naming.constants)
        if world.conflicts is not None and not target.model.view.has_relation:
            message = f"{target.name} has no conflict relation, so `conflicts` has no effect"
            warnings.append(Diagnostic(message, world.location, "warning"))
    else:
        naming, parameters, domains, lookalikes = plain_values(
            session, machine, given, naming, named
        )
        warnings += lookalikes
    warnings += naming.warnings(world.location)
    try:
        _check_axioms(target, evaluator, parameters, world.location)
        starts = _initial_states(machine, evaluator, parameters, world.location)
    except InputError as error:  # A misspelt name may be the cause.
        raise InputError(*error.diagnostics, *warnings) from None
    return Instance(
        target, given.name, world, evaluator, parameters, domains, starts, naming, tuple(warnings)
    )


def warnings_of(targets: Sequence[Target], instances: Sequence[Instance]) -> tuple[Diagnostic, ...]:
    """Return the warnings about the targets and then those about their worlds, each once."""
    groups = [target.warnings for target in targets] + [found.warnings for found in instances]
    return tuple(dict.fromkeys(warning for group in groups for warning in group))


def _restricted(members: Mapping[str, Attributes], keys: Sequence[str]) -> dict[str, Attributes]:
    return {name: {k: v for k, v in given.items() if k in keys} for name, given in members.items()}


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
