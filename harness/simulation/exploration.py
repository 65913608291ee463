"""Enumerates the reachable states of a world, and checks every invariant in each."""

from typing import NamedTuple

from harness.engines.base import Progress
from harness.errors import Exit
from harness.results import Run, Verdict
from harness.simulation.search import Search
from harness.simulation.space import Space
from harness.simulation.stage import Stage
from harness.simulation.story import Story
from harness.simulation.telling import tell


class Violation(NamedTuple):
    invariant: str
    run: Run
    """A shortest run that breaks it."""
    story: Story | None
    states: int
    """How many of the states break it."""
    expected: bool
    """The policy's `[expect]` table says that it is not proved."""


class Exploration(NamedTuple):
    target: str
    world: str
    states: int
    complete: bool
    depth: int
    """Every state within this many steps was checked."""
    invariants: tuple[str, ...]
    violations: tuple[Violation, ...]
    """One for each invariant that is broken, shortest first."""

    @property
    def exit_code(self) -> Exit:
        if not all(violation.expected for violation in self.violations):
            return Exit.FAILED
        return Exit.OK if self.complete else Exit.UNKNOWN


def explore(stage: Stage, limit: int, progress: Progress | None = None) -> Exploration:
    model = stage.target.model
    expect = model.policy.expect if model else ()
    excused = {entry.name for entry in expect if entry.verdict is not Verdict.PROVED}
    with Space(stage) as space:
        search = Search(space.starts, space.moves, limit, progress)
        breaking: dict[str, list[int]] = {}
        for batch in search.batches():
            for state, names in zip(batch, space.broken(batch), strict=True):
                for name in names:
                    breaking.setdefault(name, []).append(state)
        violations = []
        for name, states in breaking.items():
            run = space.run(*search.path(states[0]))
            story = tell(model, run, f"{name} is broken", name, stage.scene) if model else None
            violations.append(Violation(name, run, story, len(states), name in excused))
    return Exploration(
        stage.target.name,
        stage.world_name,
        len(search.nodes),
        search.complete,
        search.depth,
        tuple(invariant.name for invariant in stage.machine.invariants),
        tuple(violations),
    )
