"""Stories and runs as plain text."""

from collections.abc import Iterable, Iterator

from harness.results import Run
from harness.simulation.story import Access, Flow, Pair, Picture, Scene, Story, spelt
from harness.values import Bindings, show


def steps(count: int) -> str:
    return f"{count} step{'' if count == 1 else 's'}"


def story_lines(story: Story) -> list[str]:
    events = (line for index in range(len(story.events)) for line in event_lines(story, index))
    return [*start_lines(story), *events, *ending_lines(story)]


def start_lines(story: Story) -> list[str]:
    broken = [f"     does not hold: {', '.join(story.broken)}"] if story.broken else []
    return [
        f"start: {picture_text(story.start)}",
        *broken,
        *(f"     {line}" for line in _breaches(story, 0)),
    ]


def event_lines(story: Story, index: int) -> list[str]:
    event = story.events[index]
    if event.granted:
        head = f"{event.request._replace(rule='')}: granted by {event.rule}"
    else:
        head = f"{event.request}: denied"
    return [f"{index + 1}. {head}", *(f"     {line}" for line in _details(story, index))]


def ending_lines(story: Story) -> list[str]:
    lines = [f"end: {picture_text(story.end)}"] if story.events else []
    for flow in story.flows:
        numbers = ", ".join(str(index + 1) for index in flow.carriers)
        kind = "LEAK" if flow.leak else "flow"
        lines.append(f"{kind}: {flow_sentence(story.scene, flow)}, by steps {numbers}")
    for row, step, _ in story.breaches:
        lines.append(f"BROKEN: {row}, {f'at step {step}' if step else 'at the start'}")
    return lines


def picture_text(picture: Picture) -> str:
    parts = []
    for subject in sorted({subject for subject, _ in picture.reads | picture.writes}):
        held = [
            f"{verb} {', '.join(map(spelt, items))}"
            for verb, pairs in (("reads", picture.reads), ("writes", picture.writes))
            if (items := sorted(item for holder, item in pairs if holder == subject))
        ]
        parts.append(f"{spelt(subject)} {' and '.join(held)}")
    return "; ".join(parts) or "no access"


def flow_sentence(scene: Scene, flow: Flow) -> str:
    ends = [scene.item(flow.source), scene.item(flow.target)]
    return " to ".join(
        spelt(item.name) + (f" ({spelt(item.dataset)})" if item.dataset else "") for item in ends
    )


def conflict_text(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{spelt(a)} with {spelt(b)}" for a, b in sorted(pairs)) or "none"


def run_lines(run: Run) -> list[str]:
    """A run of a plain {log} file, with what each step changes."""
    lines, before = [f"start: {equations(run.start)}"], run.start
    for number, step in enumerate(run.steps, 1):
        lines.append(f"{number}. {step.operation}({equations(step.arguments)})")
        changed = {name: value for name, value in step.state.items() if value != before[name]}
        lines += [f"     {name} = {show(value)}" for name, value in changed.items()]
        before = step.state
    return lines


def equations(values: Bindings) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in values.items())


def _details(story: Story, index: int) -> Iterator[str]:
    event = story.events[index]
    before = story.events[index - 1].after if index else story.start
    for access in event.revoked:
        yield f"revoked: {access}"
    if added := (event.after.conflicts or frozenset()) - (before.conflicts or frozenset()):
        yield f"new conflict: {conflict_text(added)}"
    for access in event.blockers:
        yield f"blocked by: {access} ({_since(access, story, index)})"
    for rule, condition in event.refusals:
        yield f"{rule} needs {condition}"
    if not event.granted and not event.refusals:
        yield f"the policy has no {event.request.action} rule"
    old = story.events[index - 1].broken if index else story.broken
    if broken := [name for name in event.broken if name not in old]:
        yield f"no longer holds: {', '.join(broken)}"
    yield from _breaches(story, index + 1)


def _breaches(story: Story, step: int) -> list[str]:
    return [f"breaks {b.row}: {b.reason}" for b in story.breaches if b.step == step]


def _since(access: Access, story: Story, index: int) -> str:
    held = access[1:]
    for number in range(index, 0, -1):
        before = story.events[number - 2].after if number > 1 else story.start
        if held not in (before.reads if access.mode == "read" else before.writes):
            return f"step {number}"
    return "from the start"
