import pytest
from support import harness, harness_json

from harness.engines.base import Options
from harness.policy.render.model import load_model
from harness.target import load_policy_machine
from harness.theorems.history import gather_evidence
from harness.workflows.variants import choose, sweep


def test_the_31_subsets_of_the_five_rules():
    status, found = harness_json("sweep")
    assert (status, len(found["variants"])) == (0, 31)
    for variant in found["variants"]:
        last = "refuted" if "wkRead" in variant["rules"] else "proved"
        assert [theorem["verdict"] for theorem in variant["theorems"]] == ["proved"] * 3 + [last]
    assert [least["rules"] for least in found["minimal_unsafe"]] == [["wkRead"]]
    assert [least["rules"] for least in found["minimal_broken"]] == [
        ["wkRead", "write"],
        ["wkRead", "readWrite"],
    ]


def test_shared_lemmas_give_the_verdicts_of_separate_runs(session, coq_run, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        'extends = "paper"\nrules = ["spRead"]\n[invariants.same]\nformula = "t2"\n'
        '[operations.spRead]\nguard = "preSP"\n'
    )
    model, options = load_model(str(path)), Options(depth=0, explain=False)
    variants = choose(model, ["spRead", "readWrite"])
    found = sweep(session, model, variants, options, lambda: coq_run, lambda done, total: None)
    assert len(found.results) == 3
    for _, shared in found.results:
        alone = gather_evidence(
            session, shared.model, load_policy_machine(session, shared.model), options
        ).verification
        assert [(o.vc.name, o.verdict) for o in shared.verification.outcomes] == [
            (o.vc.name, o.verdict) for o in alone.outcomes
        ]
        assert shared.verification.established == alone.established


def test_axioms_and_options_can_vary(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "paper"\nrules = ["readWrite"]')
    run = harness(
        "sweep", tmp_path / "mine.toml", "--vary", "sanitizedClass,sanitized", "--depth", 0
    )
    assert run.returncode == 0
    assert "4 variants" in run.stdout
    assert "readWrite, no sanitizedClass: Theorem 1, Theorem 2, Theorem 3" in run.stdout


@pytest.mark.parametrize(
    ("names", "message"),
    [("wkread", "did you mean wkRead?"), ("rules,axioms,sanitized,conflicts,lookups", "limit")],
)
def test_a_bad_choice_is_refused(names, message):
    run = harness("sweep", "--vary", names)
    assert (run.returncode, message in run.stderr) == (2, True)


def test_an_unknown_vc_is_no_success_even_under_a_theorem_that_fails(tmp_path):
    policy = tmp_path / "policy.toml"
    policy.write_text(
        'extends = "weak-read"\n[operations.odd]\naccess = "none"\n'
        'guard = "sum({1},1)"\neffect = "true"\n'
    )
    status, found = harness_json("sweep", policy, "--vary", "axiomL", "--depth", 0)
    assert "unknown" not in {t["verdict"] for v in found["variants"] for t in v["theorems"]}
    assert status == 3
    assert all("odd_is_sat" in variant["unknown"] for variant in found["variants"])


def test_a_policy_that_uses_a_library_is_swept(tmp_path):
    (tmp_path / "lib.slog").write_text("never(X) :- X neq X.\n")
    (tmp_path / "mine.toml").write_text(
        'extends = "blp"\n[operations.release]\nguard = "[S,[O,[K,C]]] in N or never(S)"'
    )
    arguments = ("sweep", "mine.toml", "--vary", "release", "--include", "lib.slog")
    status, document = harness_json(*arguments, cwd=tmp_path)
    assert (status, len(document["variants"])) == (0, 2)
