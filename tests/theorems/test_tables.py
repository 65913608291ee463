import re
from dataclasses import replace

import pytest
from support import ROOT

from harness.base.errors import Exit, InputError
from harness.engines.base import Options
from harness.results import Verdict
from harness.theorems.history import gather_evidence
from harness.workflows.policy import policy_result

SMALL = 'extends = "paper"\nrules = ["spRead", "write"]\n'
WEAK = 'extends = "paper"\nrules = ["wkRead"]\n'


def rows(verified):
    return {row.name: row.verdict for row in verified.table.rows}


def with_outcomes(session, verified, outcomes, coq_run):
    """The result for the same policy, had its VCs come out as `outcomes`."""
    changed = replace(verified.verification, outcomes=outcomes)
    machine, options = changed.machine, Options(explain=False)
    evidence = gather_evidence(session, verified.model, machine, options, decided=changed)
    return policy_result(evidence, coq_run)


def failing(verified, row):
    return {artifact.name for artifact in verified.table.row(row).failing}


@pytest.mark.parametrize(
    ("operation", "culprit"),
    [
        ('access = "read"', "lemma1_N_own"),
        ('access = "write"', "lemma1_W_own"),
        ('access = "read-write"\nguard = "preWrite"\neffect = "grantWrite"', "lemma1_N_own"),
        ('access = "none"\neffect = "N_ = {} & Sds_ = {}"', "lemma1_N_own"),
        ('access = "none"\neffect = "grantWrite"', "starProp"),
        ('access = "write"\neffect = "W_ = {[S,[O,[C,D1]]]/W} & D1 neq D & N = {}"', "labelsW"),
    ],
)
def test_an_operation_cannot_slip_past_theorem_4(verified, operation, culprit):
    result = verified(f"{SMALL}[operations.own]\n{operation}")
    assert failing(result, "Theorem 4") == {culprit}
    assert result.exit_code is Exit.FAILED


def test_an_unchecked_write_breaks_theorem_4_of_the_implicit_model(verified):
    result = verified('extends = "implicit"\n[operations.iW]\nguard = "preSS"')
    assert failing(result, "Theorem 4") == {"lemma1_W_iW"}


def test_a_theorem_needs_the_invariants_that_it_assumes(verified):
    result = verified(f'{SMALL}[operations.spRead]\nguard = "preSP"')
    assert result.verification.outcome("theorem1").verdict is Verdict.PROVED
    assert failing(result, "Theorem 1") == {"t1", "simpSec"}
    assert rows(result)["Theorem 4"] is Verdict.PROVED


def test_contradictory_axioms_prove_nothing(verified, tmp_path):
    (tmp_path / "no.j2").write_text('{% call axiom("absurd") %}L neq L{% endcall %}')
    result = verified(f'{SMALL}templates = ["no.j2"]')
    assert set(rows(result).values()) == {Verdict.REFUTED}
    assert "absurd" in result.table.notes[0]


def test_a_dead_rule_fails_the_run(verified):
    result = verified(f'{SMALL}[operations.write]\nguard = "D neq D"')
    assert [outcome.vc.name for outcome in result.unexpected] == ["write_is_sat"]
    assert result.exit_code is Exit.FAILED


def test_what_is_missing_is_never_proved(session, verified, coq_run):
    whole = verified(SMALL)
    assert whole.exit_code is Exit.OK
    for lost in ("lemma1_W_write", "write_pi_starProp", "init_implies_starProp", "axioms_sat"):
        outcomes = tuple(o for o in whole.verification.outcomes if o.vc.name != lost)
        result = with_outcomes(session, whole, outcomes, coq_run)
        assert (rows(result)["Theorem 4"], result.exit_code) == (Verdict.UNKNOWN, Exit.UNKNOWN)
    assert failing(
        with_outcomes(session, whole, whole.verification.outcomes, None), "Theorem 4"
    ) == {
        "Corollary_1",
        "secure",
    }


def test_a_policys_own_claims_get_rows(verified):
    result = verified(
        f'{SMALL}[invariants.noWrites]\nformula = "W = {{}}"\n'
        '[theorems.follows]\nassuming = ["noWrites"]\nformula = "subset(W,N)"\n'
        '[theorems.keeps]\nassuming = ["spRead"]\nformula = "W_ = W"\n'
    )
    assert failing(result, "follows") == failing(result, "noWrites") == {"noWrites"}
    assert rows(result)["keeps"] is Verdict.PROVED


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (WEAK, Exit.FAILED),
        (WEAK + '[expect]\nstarProp = "refuted"', Exit.OK),
        (WEAK + '[expect]\nwkRead_pi_starProp = "refuted"', Exit.OK),
        (WEAK + '[expect]\n"Theorem 4" = "refuted"', Exit.OK),
        (WEAK + '[expect]\nstarProp = "refuted"\n"Theorem 4" = "proved"', Exit.FAILED),
        (WEAK + '[operations.wkRead]\nguard = "true"\n[expect]\nstarProp = "refuted"', Exit.FAILED),
        (SMALL + '[expect]\nstarProp = "refuted"', Exit.FAILED),
        ('extends = "weak-read"\nrules = ["spRead"]', Exit.OK),
        (
            'extends = "weak-read"\nrules = ["spRead"]\n[operations.spRead]\nguard = "preSS"',
            Exit.FAILED,
        ),
    ],
)
def test_the_exit_code_follows_the_expectations(verified, text, status):
    assert verified(text).exit_code is status


def test_an_expectation_never_excuses_an_unknown(session, verified, coq_run):
    weak = verified(WEAK + '[expect]\n"Theorem 4" = "refuted"')
    outcomes = tuple(
        o._replace(verdict=Verdict.UNKNOWN) if o.vc.name == "lemma1_N_wkRead" else o
        for o in weak.verification.outcomes
    )
    result = with_outcomes(session, weak, outcomes, coq_run)
    assert result.exit_code is Exit.UNKNOWN


def test_a_misspelt_expectation_is_refused(verified):
    with pytest.raises(InputError, match=r"mine\.toml:4: .*did you mean starProp\?"):
        verified(WEAK + '[expect]\nstarprop = "refuted"')


@pytest.mark.parametrize("model", ["explicit", "implicit"])
@pytest.mark.parametrize("conflicts", ["classes", "relation"])
def test_the_options_combine(verified, model, conflicts):
    base = "implicit" if model == "implicit" else "paper"
    result = verified(
        f'extends = "{base}"\n[options]\nconflicts = "{conflicts}"\nsanitized = false'
    )
    assert list(rows(result).values()) == [Verdict.PROVED] * 4
    assert (result.exit_code, result.warnings, result.verification.warnings) == (Exit.OK, (), ())


def test_changes_that_keep_the_invariants_still_depart_from_figure_3(verified):
    result = verified(
        'extends = "figure-3"\n'
        '[operations.spRead]\nguard = "[S,[O,[C,D]]] nin N & preSS & preSP & W = {}"\n'
        '[operations.rvkRead]\neffect = "grantRead & W_ = {} & record"\n'
        '[operations.mW]\nguard = "[S,[O,[C,D]]] in W & D = Yo"\n'
        '[operations.readWrite]\neffect = "grantRead & W_ = {[S,[O,[C,D]]]} & record"\n'
    )
    assert [o.vc.name for o in result.unexpected if o.vc.invariant] == ["wkRead_pi_starProp"]
    assert failing(result, "Fig. 3") == {
        "fig3_complete_spRead",
        "fig3_sound_rvkRead",
        "fig3_complete_rvkRead",
        "fig3_complete_readWrite",
        "fig3_complete_mW",
        "fig3_sound_readWrite",
    }


def test_the_family_of_the_manual_works(verified, tmp_path):
    manual = (ROOT / "docs/reference/families.md").read_text()
    files = dict(re.findall(r"^`(biba[\w./]*)`:\n\n```\w+\n(.*?)```", manual, re.M | re.S))
    (tmp_path / "biba").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert rows(verified(files["biba.toml"])) == {"Integrity": Verdict.PROVED}
    unsafe = verified('extends = "biba.toml"\n[operations.modify]\nguard = "true"')
    assert rows(unsafe) == {"Integrity": Verdict.REFUTED}
