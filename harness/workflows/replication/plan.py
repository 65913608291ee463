"""What the replication checks, read from setlog_models/tables/replication.toml."""

from typing import NamedTuple

from harness.base.resources import MODELS
from harness.base.tomlfile import Node, read_toml

PLAN = MODELS / "tables" / "replication.toml"


class Reference(NamedTuple):
    policy: str
    name: str


class PlannedRow(NamedTuple):
    name: str
    statement: str
    policy: str
    """The policy whose own row of this name it takes in, if any."""
    alone: bool
    """Of that policy, only the theorems of this row are verified."""
    proved: tuple[Reference, ...]
    refuted: tuple[Reference, ...]
    broken: tuple[Reference, ...]
    coq: tuple[str, ...]
    scenarios: tuple[str, ...]


class PlannedTable(NamedTuple):
    title: str
    policies: tuple[str, ...]
    in_paper: tuple[str, ...]
    rows: tuple[PlannedRow, ...]


class Plan(NamedTuple):
    table: PlannedTable
    checks: PlannedTable
    extended: PlannedTable


def read_plan() -> Plan:
    root = read_toml(PLAN)
    root.table(Plan._fields, required=Plan._fields)
    plan = Plan(*(_table(root.get(name)) for name in Plan._fields))
    root.check()
    return plan


def _table(node: Node) -> PlannedTable:
    node.table(PlannedTable._fields, required=("title", "rows"))
    return PlannedTable(
        node.get("title").text(),
        node.get("policies").texts(),
        node.get("in_paper").texts(),
        tuple(map(_row, node.get("rows").items())),
    )


def _row(node: Node) -> PlannedRow:
    def references(key: str) -> tuple[Reference, ...]:
        return tuple(Reference(*text.partition(": ")[::2]) for text in node.get(key).texts())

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
