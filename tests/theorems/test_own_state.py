"""The rows of policies with state of their own: a memory of reads, approvals, and a clock."""

import shutil

import pytest
from remembering import FORMS, remembering

from harness.base.errors import Exit
from harness.engines.base import Options
from harness.policy.family.definition import FAMILIES
from harness.policy.render.model import load_model
from harness.results import Verdict
from harness.workflows.variants import choose, sweep

ALL = {"Theorem 1", "Theorem 2", "Theorem 3", "Theorem 4"}
WALL = ALL - {"Theorem 4"}
ACCESS = "[S,[O,[C,D]]]"


def fallen(result):
    verdicts = {row.name: row.verdict for row in result.table.rows}
    assert Verdict.UNKNOWN not in verdicts.values()
    return {name for name, verdict in verdicts.items() if verdict is not Verdict.PROVED}


def rule(name, **keys):
    return f"[operations.{name}]\n" + "".join(f'{key} = "{text}"\n' for key, text in keys.items())


@pytest.mark.parametrize(
    "text",
    [
        *(remembering(form) for form in FORMS),
        remembering("dataset", late=True),
        remembering("matrix", skips=True),
        remembering("timed", late=True, skips=True),
        remembering("object", late=True, implicit=True),
    ],
    ids=range(len(FORMS) + 4),
)
def test_a_policy_that_remembers_what_it_gives_back_has_all_four_theorems(verified, text):
    result = verified(text)
    assert (fallen(result), result.exit_code, result.warnings) == (set(), Exit.OK, ())


@pytest.mark.parametrize(
    ("change", "rows"),
    [
        (rule("release", effect=f"diff(N,{{{ACCESS}}},N_) & diff(Seen,{{{ACCESS}}},Seen_)"), ALL),
        (rule("rvkRead", effect="grantRead & revoke & record"), ALL),
        (rule("peek", access="read", guard="noRivalSeen & preSP"), ALL),
        (rule("rvkRead", guard="preSS"), WALL),
        (rule("write", guard="preWrite"), {"Theorem 4"}),
        (rule("put", access="write", guard="noOtherSeen"), {"Theorem 4"}),
        ("[invariants]\nstarProp_Seen = false", {"Theorem 4"}),
        ("[invariants]\nalign_Sds_N = false\nminSub = false", set()),
        ('rules = ["spRead", "write"]', set()),
    ],
)
def test_a_wrong_release_loses_its_rows(verified, change, rows):
    assert fallen(verified(f'extends = "release"\n{change}')) == rows


def test_a_sanitized_read_may_be_forgotten_only_while_it_has_no_rival(verified):
    off = "[axioms]\nsanitizedClass = false\n[axioms.sanitizedFree]\nformula = 'true'"
    assert fallen(verified(remembering("matrix", skips=True) + off)) >= WALL


def test_the_memory_is_the_variable_that_stands_in_for_n(verified):
    assert load_model("release").mapping.variable_sources["Seen"].each == "read"
    assert load_model("cooling-off").memory is None
    text = remembering("matrix").replace('initial = "{}"', 'initial = "{}"\nmemory = false')
    assert fallen(verified(text)) == ALL


def test_a_row_whose_sentence_a_copy_of_the_family_changes_is_not_restated(verified, tmp_path):
    family = shutil.copytree(FAMILIES / "brewer-nash", tmp_path / "copy") / "family.toml"
    family.write_text(family.read_text().replace("A subject reads at most one", "Nobody reads a"))
    result = verified(remembering("timed").replace('"brewer-nash"', '"copy"'))
    assert [row.verdict for row in result.table.rows] == ["proved", "unknown", "proved", "proved"]


def test_described_invariants_about_the_memory_are_true_of_runs(verified):
    covers = '[invariants.covers]\ndescription = "Held reads are seen."\nformula = "subset(N,Seen)"'
    assert fallen(verified(f'extends = "release"\n{covers}')) == set()


@pytest.mark.parametrize(
    ("invariant", "rows"),
    [
        ("simpSec", {"Theorem 1", "Theorem 2"}),
        ("minSub", {"Theorem 3"}),
        ("labelsW", {"Theorem 4"}),
    ],
)
def test_the_rows_that_rest_on_a_dropped_invariant_fall(verified, invariant, rows):
    result = verified(f'extends = "paper"\n[invariants]\n{invariant} = false')
    assert (fallen(result), result.exit_code) == (rows, Exit.FAILED)


def test_fig_3_falls_with_a_security_condition_that_is_dropped(verified):
    result = verified('extends = "figure-3"\n[invariants]\nstarProp = false')
    assert fallen(result) == {"Theorem 4", "Fig. 3"}


def test_an_added_axiom_is_assumed_and_noted(verified):
    text = (
        'extends = "paper"\n[parameters.Most]\ntype = "int"\n[variables.Used]\ntype = "int"\n'
        'initial = 0\n[invariants.within]\nformula = "Used =< Most"\n'
    )
    assert fallen(verified(text)) == {"within"}
    result = verified(f'{text}[axioms.natural]\nformula = "Most >= 0"')
    assert fallen(result) == set()
    assert result.table.notes == ("All of it assumes the policy's own axiom natural.",)


CROSS = "grantRead & revoke & record"
FORGED = "Boss in Supervisors & Boss neq S & Approved_ = {[S,[D,Boss]]/Approved}"


@pytest.mark.parametrize(
    "change",
    [
        rule("approve", guard="Boss in Supervisors"),
        rule("approve", guard="Boss neq S"),
        rule("approve", effect="S2 in Supervisors & S2 neq S & Approved_ = {[S,[D,S2]]/Approved}"),
        rule("cross", guard="exists([S1,[D1,S2]] in Approved, S1 = S)"),
        rule("cross", guard="exists([S1,[D1,S2]] in Approved, D1 = D)"),
        rule("cross", guard="true", effect=f"{CROSS} & {FORGED}"),
        rule("cross", effect="revoke"),
        rule("forge", access="none", effect=FORGED),
        rule("logout", access="none", effect="N_ = {} & Sds_ = {}"),
        rule("grant", access="none", effect=CROSS),
        rule("peek", access="read"),
        "[invariants]\nbySupervisors = false",
    ],
)
def test_a_wrong_wall_crossing_loses_its_claim(verified, change):
    assert "crossingsApproved" in fallen(verified(f'extends = "wall-crossing"\n{change}'))


@pytest.mark.parametrize(
    "change",
    [
        rule("rvkRead", guard="true"),
        rule("mR", guard=f"{ACCESS} in N"),
        rule("mR", effect="true"),
        rule("mR", effect="T is Now - 1 & Log_ = {[S,[[C,D],T]]/Log}"),
        rule("tick", effect="Now_ is Now + 2"),
        rule("tick", effect="Now_ is Now + 1 & Log_ = {}"),
        rule("skip", access="none", effect="Now_ is Now + Period"),
        rule("peek", access="read", guard="cooled"),
    ],
)
def test_a_wrong_cooling_off_loses_its_claim(verified, change):
    assert "waited" in fallen(verified(f'extends = "cooling-off"\n{change}'))


@pytest.mark.parametrize(
    ("policy", "rows"),
    [("release", set()), ("wall-crossing", WALL), ("cooling-off", WALL), ("unix", {"Theorem 4"})],
)
def test_the_shipped_policies_come_out_as_they_expect(verified, policy, rows):
    result = verified(f'extends = "{policy}"')
    assert (fallen(result), result.exit_code, result.warnings) == (rows, Exit.OK, ())


@pytest.mark.parametrize(
    ("policy", "varied", "unsafe"),
    [
        ("release", ["spRead", "rvkRead", "readWrite", "release"], []),
        ("wall-crossing", ["approve", "cross"], [{"cross"}]),
    ],
)
def test_a_sweep_varies_the_rules_of_such_a_policy(session, coq_run, policy, varied, unsafe):
    model = load_model(policy)
    found = sweep(session, model, choose(model, varied), Options(depth=0), lambda: coq_run)
    assert not any(result.unknown for result in found.results)
    assert [set(least.variant.rules) & set(varied) for least in found.minimal] == unsafe


@pytest.mark.parametrize(("effect", "holds"), [("W_ = {}", True), ("N_ = {} & Sds_ = {}", False)])
def test_a_needed_theorem_about_one_rule_is_tied_to_the_reads_made(verified, effect, holds):
    text = (
        'extends = "paper"\n[theorems.checked]\nassuming = ["spRead"]\nformula = "preSS"\n'
        '[theorems.safe]\ndescription = "No step of spRead reads a rival."\nformula = "true"\n'
        f'needs = ["checked"]\n{rule("logout", access="none", effect=effect)}'
    )
    assert fallen(verified(text)) & {"checked", "safe"} == (set() if holds else {"safe"})


def test_the_object_that_a_rule_ignores_is_labelled_only_in_a_theorem_about_that_rule(verified):
    known = 'formula = "O in Objects"\nassuming = ["axiomL"'
    text = (
        f'extends = "paper"\n{rule("wipe", access="none", effect="W_ = {}")}'
        f'[theorems.one]\n{known}, "wipe"]\n[theorems.all]\n{known}]\neach = "operation"'
    )
    assert fallen(verified(text)) == {"all"}
