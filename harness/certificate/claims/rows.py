"""Proves the hand-written statement of a row, for the runs of one policy."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from harness.certificate.claims.development import Development, conjoined, places, substituted
from harness.certificate.claims.induction import RunFact, RunFacts
from harness.certificate.claims.labels import LabelRelation, LabelRelations
from harness.certificate.claims.links import exact_links, weaker_links
from harness.certificate.claims.system import EVER_READ, READ, WRITTEN, System
from harness.policy.render.model import Model

STATEMENTS = Path(__file__).with_name("statements.toml")


class Statement(NamedTuple):
    """An entry of statements.toml, which explains its fields."""

    check: str
    says: str
    labels: str = ""
    shows: str = ""
    by: str = ""
    helpers: Sequence[str] = ()
    clash: str = ""


class Rows:
    """A prover of the rows of one policy. Its methods can raise Untranslatable."""

    def __init__(
        self, development: Development, system: System, facts: RunFacts, model: Model
    ) -> None:
        self._development, self._system, self._facts = development, system, facts
        self._labels = LabelRelations(development, model)
        table = tomllib.loads(STATEMENTS.read_text(encoding="utf-8"))
        self._relations = {name: LabelRelation(**entry) for name, entry in table["labels"].items()}
        self._statements = [Statement(**entry) for entry in table["statements"]]
        self._invariants = list(facts.known)

    def statements(self, check: str) -> list[Statement]:
        """Return each statement of a row's `check` for which the family has the labels."""
        return [s for s in self._statements if s.check == check and self._has_labels(s.says)]

    def prove(
        self, name: str, about: str, statements: Sequence[Statement], needed: Sequence[str]
    ) -> str | None:
        """Add a row's claim, and return the name of its lemma. Return None if no proof is found.

        `needed` has the invariants that the row rests on, which are tried before all the others.
        """
        own = [n for n in map(self._development.fact_name, needed) if n in self._facts.known]
        proofs: dict[str, str] = {}
        needs = []
        for statement in statements:
            if (shown := self._with_links(statement, own)) is None:
                return None
            needs.append(self._facts.known[shown].lemma)
            proofs.update([self._derived(statement, needs[-1])])
            if statement.labels:
                if (labelled := self._one_label(statement.labels)) is None:
                    return None
                needs.append(labelled.lemma)
                proofs[self._system.on_every_run(labelled.template)] = labelled.lemma
        whole, term = conjoined(proofs, "{} /\\\n  {}", ""), conjoined(proofs.values())
        about = f"{name}. {about}"
        return self._development.claim(name, about, whole, term, needs, about_runs=True)

    def _derived(self, statement: Statement, lemma: str) -> tuple[str, str]:
        """Return what a statement says, and its proof from the lemma of what it shows."""
        system, says = self._system, self._filled(statement.says)
        if statement.by == "confinement":
            sanitized = self._filled("{sanitized}").format_map(system.values)
            proof = f"(fun p axioms' => confinement {sanitized} ({lemma} p axioms'))"
            return f"(forall p, axioms p -> {says.format_map(system.values)})", proof
        proof = f"(fun p axioms' past x run' => {statement.by} ({lemma} p axioms' past x run'))"
        return system.on_every_run(says), proof if statement.by else lemma

    def _one_label(self, relation: str) -> RunFact | None:
        """Prove that each object that is read or written has just one label."""
        known = self._facts.known
        each = (f"one_label {{{relation}}} {{{made}}}" for made in (READ, WRITTEN))
        alike = [name for name in known if known[name].template.startswith("one_label ")]
        return known.get(self._establish("one_label", self._filled(" & ".join(each)), alike) or "")

    def _with_links(self, statement: Statement, own: list[str]) -> str | None:
        """Make a fact of what a statement shows, with as few links as will do."""
        goal = self._filled(statement.shows or statement.says)
        helpers = [self._filled(text) for text in statement.helpers if self._has_labels(text)]
        links = list(self._links(statement)) if EVER_READ in places(goal) else []
        given = [
            n for n, fact in self._facts.known.items() if fact.template in (*helpers, *links[:1])
        ]
        if (given or not links) and (shown := self._establish("row", goal, own + given)):
            return shown
        for link in [*links, ""]:
            name = self._establish("link", link, own + given) if link else ""
            if name is None or name in given:
                continue
            given += [name] if name else []
            for helper in helpers:
                if (name := self._establish("helper", helper, own + given)) and name not in given:
                    given.append(name)
            if shown := self._establish("row", goal, own + given):
                return shown
        return None

    def _establish(self, stem: str, template: str, given: Sequence[str]) -> str | None:
        known = (name for name, fact in self._facts.known.items() if fact.template == template)
        name = next(known, None) or self._development.names.of(("fact", template), stem)
        stages = [list(given), list(dict.fromkeys([*given, *self._invariants]))]
        stages = stages[:1] if len(stages[0]) == len(stages[1]) else stages
        return name if self._facts.establish(name, template, stages) else None

    def _links(self, statement: Statement) -> Iterator[str]:
        yield from exact_links(self._labels)
        if statement.clash:
            label, clash = self._filled(f"{{{statement.labels}}}"), self._filled(statement.clash)
            yield from weaker_links(self._labels, self._relations[statement.labels], label, clash)

    def _has_labels(self, template: str) -> bool:
        wanted = (self._relations[name] for name in places(template) if name in self._relations)
        return all(map(self._labels.source, wanted))

    def _filled(self, template: str) -> str:
        """Put the policy's own relations into a formula of statements.toml."""
        values: Mapping[str, str] = {
            name: self._labels.relation(name, self._relations[name]) or ""
            for name in places(template)
            if name in self._relations
        }
        sanitized = self._labels.sanitized()
        test = f"d' = {{{sanitized}}}" if sanitized else "False"
        special = {
            "sanitized": f"(Some {{{sanitized}}})" if sanitized else "None",
            "is_sanitized": f"(fun d' : atom => {test})",
        }
        return substituted(template, {**values, **special})
