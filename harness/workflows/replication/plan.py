"""Reads the plan of the replication, setlog_models/tables/replication.toml: what it checks."""

from typing import NamedTuple

from harness.base.resources import MODELS
from harness.base.text.tomlfile import TomlNode, read_toml

PLAN = MODELS / "tables" / "replication.toml"


class Reference(NamedTuple):
    """A row or an artifact of a shipped policy, written `policy: name` in the plan."""

    policy: str
    name: str


class PlannedRow(NamedTuple):
    """A row of a table of the replication, and the names of what it rests on."""

    name: str
    statement: str
    policy: str
    """The policy whose own row of this name it includes, if any."""
    alone: bool
    """Whether, of that policy, only the theorems of this row are verified."""
    proved: tuple[Reference, ...]
    refuted: tuple[Reference, ...]
    broken: tuple[Reference, ...]
    """The invariants that a run from the initial state must break."""
    coq: tuple[str, ...]
    scenarios: tuple[str, ...]


class PlannedTable(NamedTuple):
    """A table of the replication, and the policies that are verified whole for it."""

    title: str
    policies: tuple[str, ...]
    in_paper: tuple[str, ...]
    """The artifacts that the paper's own table names, in its order."""
    rows: tuple[PlannedRow, ...]


class Plan(NamedTuple):
    """The paper's Table 1, the checks around it, and the results that go past the paper."""

    table: PlannedTable
    checks: PlannedTable
    extended: PlannedTable


def read_plan() -> Plan:
    root = read_toml(PLAN)
    root.table(Plan._fields, required=Plan._fields)
    plan = Plan(*(_table(root.get(name)) for name in Plan._fields))
    root.check()
    return plan


def _table(node: TomlNode) -> PlannedTable:
    node.table(PlannedTable._fields, required=("title", "rows"))
    return PlannedTable(
        node.get("title").text(),
        node.get("policies").texts(),
        node.get("in_paper").texts(),
        tuple(map(_row, node.get("rows").items())),
    )


def _row(node: TomlNode) -> PlannedRow:
    def references(key: str) -> tuple[Reference, ...]:
        split = (text.partition(": ") for text in node.get(key).texts())
        return tuple(Reference(policy, name) for policy, _, name in split)

    node.table(PlannedRow._fields, required=("name",))
    return PlannedRow(
        node.get("name").text(),
        " ".join(node.get("statement").text().split()),
        node.get("policy").text(),
        node.get("alone").flag(),
        references("proved"),
        references("refuted"),
        references("broken"),
        node.get("coq").texts(),
        node.get("scenarios").texts(),
    )
