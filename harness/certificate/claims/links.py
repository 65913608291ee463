"""Proposes *links*: facts that join the reads of a run to the state variables that record them.

A row's statement is about accesses, and a policy's invariants are about its state, so a proof of
the one from the others needs a link. A link is only a guess until it has been proved.
"""

from collections.abc import Iterator

from harness.certificate.claims.labels import LabelRelation, LabelRelations, projections
from harness.certificate.claims.system import EVER_READ

_READ = f"[s', o'] ∈ {{{EVER_READ}}}"


def exact_links(labels: LabelRelations) -> Iterator[str]:
    """Say of each variable that it has every read."""
    for variable, filling in labels.memories().items():
        own = [name for name in filling.attributes if name not in ("subject", "object")]
        values = {"subject": "s'", "object": "o'"} | {n: f"l'{i}" for i, n in enumerate(own)}
        if source := labels.source(LabelRelation("object", ["object", *own])):
            types = labels.types(variable)
            binders = "".join(f" ({values[n]} : {labels.shape_type(n, types)})" for n in own)
            label = f" & {labels.entry(source, values)}" if own else ""
            entry = labels.entry(variable, values)
            yield f"forall (s' o' : atom){binders}, {_READ}{label} implies {entry}"


def weaker_links(
    labels: LabelRelations, relation: LabelRelation, label: str, clash: str
) -> Iterator[str]:
    """Propose links for a policy that forgets some reads, or moves them between its variables.

    The first says that some variable has a read of the same label, unless that is sanitized. The
    others say that the variables still rule out each access that a read has ruled out. `label` is
    the template of `relation`, and `clash` says when a read of the label `l` rules out `m`.
    """
    source, shape = labels.source(relation), relation.of[1]
    assert source
    type_, parts = labels.shape_type(shape, labels.types(source)), projections(shape, "l'")
    memories = labels.memories()
    held = [
        labels.entry(variable, {"subject": "s'", **(parts if has_label else {"object": "o'"})})
        for variable, filling in memories.items()
        if (has_label := not parts.keys().isdisjoint(filling.attributes))
        or "object" in filling.attributes
    ]
    if (sanitized := labels.sanitized()) and "dataset" in parts:
        held.append(f"{parts['dataset']} = {{{sanitized}}}")
    if held:
        labelled = f"forall (s' o' : atom) (l' : {type_}), {_READ} & {label} o' l'"
        yield f"{labelled} implies {' or '.join(held)}"
    values, test = {"subject": "s'"} | projections(shape, "k'"), f"(fun l m : {type_} => {clash})"
    entries = [
        labels.entry(variable, values)
        for variable, filling in memories.items()
        if set(values).issubset(filling.attributes)
    ]
    for entry in dict.fromkeys([*entries, " or ".join(entries)] if entries else []):
        yield (
            f"forall (s' o' n' : atom) (l' m' : {type_}), "
            f"{_READ} & {label} o' l' & {label} n' m' & {test} l' m' "
            f"implies (∃ k' : {type_}, ({entry}) & {test} k' m')"
        )
