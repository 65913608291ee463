"""Claims that hold only because nothing happens, and rows that runs contradict."""

import itertools
import random
import re
import shutil

import pytest
from support import ROOT, SETLOG_HOME, harness, harness_json, needs_setlog, verdicts

from harness import api
from harness.engines.base import Options
from harness.policy.catalog import shipped_policies
from harness.spec.machine import Source
from harness.vacuity import VacuityChecker

GATE = """variables([Gate,Out]).
invariant(any).
any(Out) :- Out >= 0.
initial(start).
start(Gate,Out) :- Gate = closed & Out = 0.
operation(ship).
ship(Gate,Out,Out_) :- Gate = open & Out_ is Out + 1.
"""
TICK = """[variables.Now]
type = "int"
initial = "0"
[operations.tick]
access = "none"
effect = "Now_ is Now + 1"
"""


@pytest.fixture
def verify(tmp_path):
    def run(text, name="mine.toml", **options):
        (tmp_path / name).write_text(text)
        return api.verify(tmp_path / name, **options)

    return run


def rows(document):
    return {row["name"]: row["verdict"] for row in document["theorems"]}


@pytest.mark.parametrize("name", shipped_policies())
def test_every_rule_of_a_shipped_policy_can_run_and_no_run_contradicts_a_row(name):
    document = api.verify(name, depth=0)
    assert (document["exit_code"], document["never_run"], document["warnings"]) == (0, [], [])
    assert not any(row["disagreement"] for row in document["theorems"])


@pytest.mark.parametrize(
    "name", [n for n in shipped_policies() if n[:3] not in ("rba", "xen", "san")]
)
def test_an_axiom_that_leaves_no_object_fails_every_row(verify, name):
    document = verify(f'extends = "{name}"\n[axioms.slip]\nformula = "L = {{}}"', depth=0)
    assert (document["exit_code"], "proved" in rows(document).values()) == (1, False)
    assert verdicts(document)["some_access_is_possible"] == "refuted"


def test_a_family_without_accesses_needs_a_step(verify):
    change = (
        '[operations.assign]\nguard = "Exclusive neq {}"\n[axioms.slip]\nformula = "Exclusive = {}"'
    )
    document = verify(f'extends = "rbac"\n{change}', depth=0)
    assert (document["exit_code"], "proved" in rows(document).values()) == (1, False)
    assert {"assign", "delegate"} <= set(document["never_run"])


def test_a_spec_that_cannot_leave_its_initial_state_is_not_verified(verify):
    document = verify(GATE, "gate.slog")
    assert (document["exit_code"], document["never_run"]) == (1, ["ship"])
    assert verdicts(document)["some_step_is_possible"] == "refuted"
    opened = verify(f"{GATE}operation(open).\nopen(Gate,Gate_) :- Gate_ = open.", "gate.slog")
    assert (opened["exit_code"], opened["never_run"], opened["warnings"]) == (0, [], [])
    looking = verify(f"{GATE}operation(look).\nlook(Out,N) :- N = Out.", "gate.slog")
    assert (looking["exit_code"], looking["never_run"]) == (0, ["ship"])


def test_a_spec_whose_steps_never_change_the_state_gets_a_warning(verify):
    text = GATE.replace("Out + 1.", "Out + 1 or Gate neq open & Out_ = Out.")
    document = verify(text, "gate.slog")
    assert (document["exit_code"], document["never_run"]) == (0, [])
    assert ["no step can ever change the state" in w for w in document["warnings"]] == [True]


def test_a_step_that_changes_nothing_enables_no_access(verify):
    document = verify(
        'extends = "paper"\nrules = ["write"]\n[operations.write]\nguard = "W neq {} & preWrite"\n'
        '[operations.close]\naccess = "none"\neffect = "W_ = {}"'
    )
    assert (document["exit_code"], document["never_run"]) == (1, ["write", "mR", "mW"])


SEATS = """variables([Free,Taken]).
invariant(all).
all(Free,Taken) :- un(Free,Taken,int(1,60)) & disj(Free,Taken).
initial(start).
start(Free,Taken) :- Free = int(1,60) & Taken = {}.
operation(book).
book(Free,Taken,X,Free_,Taken_) :- X in Free & diff(Free,{X},Free_) & Taken_ = {X/Taken}.
operation(cancel).
cancel(Free,Taken,X,Free_,Taken_) :- X in Taken & diff(Taken,{X},Taken_) & Free_ = {X/Free}.
"""
LINKS = " & ".join(
    f"dom(M{n},D{n}) & (k{n % 9} nin D{n} & un(M{n},{{[k{n % 9},off]}},M{n + 1})"
    f" or k{n % 9} in D{n} & oplus(M{n},cp(D{n},{{on}}),M{n + 1}))"
    for n in range(14)
)
SCENARIO = f"""variables([M0]).
initial(start).
start(M0) :- M0 = {{}}.
operation(day).
day(M0,M0_) :- start(M0) & {LINKS} & M0_ = M14.
"""


@pytest.mark.parametrize("text", [SEATS, SCENARIO], ids=["large state", "long step"])
def test_a_step_that_is_too_large_for_the_solver_is_still_seen_to_run(verify, text):
    document = verify(text, "large.slog")
    assert (document["exit_code"], document["never_run"], document["warnings"]) == (0, [], [])


def test_a_sweep_does_not_call_a_variant_unsafe_because_nothing_happens_in_it(tmp_path):
    document = api.sweep("blp")
    assert [found["rules"] for found in document["minimal_unsafe"]] == [["writeDown"]]
    assert [v["never_run"] for v in document["variants"] if v["rules"] == ["release"]] == [
        ["release"]
    ]
    (path := tmp_path / "p.toml").write_text('extends = "paper"\n[axioms.slip]\nformula = "L = {}"')
    run = harness("sweep", path, "--vary", "write")
    assert (run.returncode, "nothing can happen" in run.stdout) == (1, True)
    assert not re.search("unsafe|No combination", run.stdout)


def test_diff_and_mutate_see_that_no_step_can_be_taken(tmp_path):
    (shut := tmp_path / "shut.slog").write_text(GATE)
    (opened := tmp_path / "open.slog").write_text(GATE.replace("closed", "open"))
    run = harness("diff", opened, shut)
    assert (run.returncode, "some_step_is_possible" in run.stdout) == (1, True)
    assert "ship can never run" in harness("mutate", shut).stderr


def test_an_invariant_that_is_not_established_rules_out_nothing(verify):
    text = GATE.replace("any(Out) :- Out >= 0", "any(Gate) :- Gate = closed")
    document = verify(f"{text}operation(open).\nopen(Gate,Gate_) :- Gate_ = open.", "gate.slog")
    assert (document["established"], document["never_run"]) == ([], [])


def test_a_step_that_cannot_be_decided_is_no_success(verify):
    text = GATE.replace("Gate = open", "Gate = closed & sum({Out},Out)")
    document = verify(text, "gate.slog")
    assert (document["exit_code"], verdicts(document)["some_step_is_possible"]) == (3, "unknown")


@pytest.mark.parametrize(
    ("guard", "exit_code", "warning"),
    [
        ("Now > 1", 0, "mR can never run"),
        ("Now > 50", 0, "no run of up to 5 steps"),
        ("W neq {}", 1, "write can never run"),
        ("O nin Objects", 1, "write can never run"),
    ],
)
def test_steps_that_make_no_access_are_not_enough(verify, guard, exit_code, warning):
    change = f'[operations.write]\nguard = "{guard} & preWrite"'
    document = verify(f'extends = "paper"\nrules = ["write"]\n{TICK}{change}')
    assert document["exit_code"] == exit_code
    assert warning in " ".join(document["warnings"])
    assert ("no run of" in " ".join(document["warnings"])) == (guard == "Now > 50")


def test_an_expectation_does_not_excuse_it(verify):
    expected = "".join(f'"Theorem {number}" = "refuted"\n' for number in "1234")
    document = verify(
        f'extends = "paper"\n[axioms.slip]\nformula = "L = {{}}"\n[expect]\n{expected}'
    )
    assert [entry["met"] for entry in document["expectations"]] == [True] * 4
    assert document["exit_code"] == 1
    failing = {
        a["name"] for r in document["theorems"] for a in r["artifacts"] if a["verdict"] != "proved"
    }
    assert failing == {"some_access_is_possible"}


@pytest.mark.parametrize(
    ("base", "formula", "warns"),
    [
        ("paper", "foreach([[O1,[C1,D1]] in L, [O2,[C2,D2]] in L], C1 neq C2 or D1 = D2)", True),
        ("sandhu", "foreach([[O1,[C1,D1]] in Lo, [O2,[C2,D2]] in Lo], D1 = D2)", True),
        ("sandhu", "Lo = {}", True),
        ("lin", "Coi = {}", True),
        ("absorb", "Coi0 = {}", True),
        ("paper", "foreach([[O1,[C1,D1]] in L, [O2,[C2,D2]] in L], O1 = O2 or D1 neq D2)", False),
        ("lin", "Coi neq {}", False),
    ],
)
def test_axioms_that_leave_no_two_rivals_get_a_warning(verify, base, formula, warns):
    document = verify(f'extends = "{base}"\n[axioms.mine]\nformula = "{formula}"', depth=0)
    found = [warning for warning in document["warnings"] if "two rivals" in warning]
    assert ["mine.toml:2" in warning for warning in found] == [True] * warns


@pytest.mark.parametrize("options", [(), ("--infer",)])
def test_a_missing_initial_state_is_not_blamed_on_the_invariant(options):
    run = harness("verify", ROOT / "tests" / "cases" / "edges" / "no_initial_state.slog", *options)
    assert "start has no solution" in run.stdout
    assert not re.search("breaks|attack|lemmas", run.stdout)


@pytest.mark.parametrize(
    ("base", "row"), [("cooling-off", "waited"), ("wall-crossing", "crossingsApproved")]
)
def test_a_policys_own_row_needs_the_axioms_of_its_family(verify, base, row):
    document = verify(f'extends = "{base}"\n[axioms]\noneClassPerDataset = false', depth=0)
    assert (rows(document)[row], document["exit_code"]) == ("conditional", 1)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ("", "proved"),
        ('description = "d"', "conditional"),
        ('description = "d"\naxioms = []', "proved"),
        ('description = "d"\naxioms = ["axiomL"]', "proved"),
        ('axioms = ["oneClassPerDataset"]', "conditional"),
    ],
)
def test_a_row_may_say_which_axioms_it_needs(verify, keys, verdict):
    own = f'[invariants.mine]\nformula = "foreach([S1,[O1,K]] in N, [O1,K] in L)"\n{keys}'
    document = verify(f'extends = "paper"\n[axioms]\noneClassPerDataset = false\n{own}', depth=0)
    assert rows(document)["mine"] == verdict


@pytest.mark.parametrize("options", [("--depth", 0), ("--certify",)])
def test_a_run_that_breaks_a_proved_row_is_a_disagreement(tmp_path, options):
    family = shutil.copytree(ROOT / "templates" / "models" / "brewer-nash", tmp_path / "mine")
    text = (family / "family.toml").read_text()
    (family / "family.toml").write_text(text.replace('["starProp", "labelsN",', '["labelsN",'))
    policy = 'family = "./mine"\nrules = ["wkRead", "write"]\n[expect]\nstarProp = "refuted"\n'
    (tmp_path / "p.toml").write_text(f'{policy}"Theorem 4" = "refuted"')
    status, document = harness_json("verify", tmp_path / "p.toml", *options)
    row = document["theorems"][3]
    assert (status, row["verdict"], row["disagreement"]) == (1, "refuted", True)
    assert (row["certified"], document["leak"]["found"]) == (False, True)
    assert "A run disagrees with the proof of Theorem 4" in document["summary"]


def test_a_certificate_has_a_read_and_a_write_among_rivals(tmp_path):
    assert harness("verify", "paper", "--certify", "--out", tmp_path).returncode == 0
    claims = (tmp_path / "certificate" / "Claims.v").read_text()
    claim = re.search(r"Definition has_run .*?past x\.", claims, re.S)[0]
    assert re.findall(r"do_(\w+)", claim) in (["write", "spRead"], ["write", "rvkRead"])
    parameters = re.search("Build_parameters.*", claim)[0]
    labels = set(re.findall(r"\[(\(numbered \d+\)), (\(numbered \d+\))\]\]", parameters))
    assert len(labels) > len({coic for coic, _ in labels})


@needs_setlog
def test_setlog_decides_a_step_that_builtin_cannot(verify):
    text = "variables([G]).\ninitial(start).\nstart(G) :- size(G,30).\n"
    text += "operation(leave).\nleave(G,G_) :- G_ = {}."
    document = verify(text, "full.slog", engine="setlog", setlog_home=SETLOG_HOME)
    assert (document["exit_code"], document["warnings"]) == (0, [])


@needs_setlog
def test_setlog_too_verifies_nothing_if_no_step_can_be_taken(verify):
    for engine in ("setlog", "both"):
        document = verify(GATE, "gate.slog", engine=engine, setlog_home=SETLOG_HOME)
        assert (document["exit_code"], document["never_run"]) == (1, ["ship"])


def random_counters(chance):
    """A spec over three counters, and the operations that some run takes, by brute force."""
    start = [chance.choice([(0,), (0,), (1,), (0, 1)]) for _ in "ABC"]
    bound = chance.randrange(3)
    lines = [
        "variables([A,B,C]).",
        f"invariant(low).\nlow(A) :- A =< {bound}.",
        "initial(start).\nstart(A,B,C) :- "
        + " & ".join(f"{v} in int({s[0]},{s[-1]})" for v, s in zip("ABC", start, strict=True))
        + ".",
    ]
    rules = {f"op{n}": [chance.randrange(3) for _ in range(4)] for n in range(4)}
    for name, (tested, value, target, new) in rules.items():
        guard, after = f"{'ABC'[tested]} = {value}", f"{'ABC'[target]}_"
        lines.append(f"operation({name}).\n{name}(A,B,C,{after}) :- {guard} & {after} = {new}.")
    states, taken = list(itertools.product(*start)), set()
    for state in states:
        for name, (tested, value, target, new) in rules.items():
            if state[tested] == value:
                taken.add(name)
                following = (*state[:target], new, *state[target + 1 :])
                states += [following] * (following not in states)
    return "\n".join(lines), taken


def test_no_run_of_a_random_machine_takes_an_operation_that_is_said_never_to_run(session):
    chance, listed = random.Random(0), 0
    for _ in range(100):
        text, taken = random_counters(chance)
        machine, options = session.load(Source("m.slog", text)), Options(depth=0)
        found = VacuityChecker(session, machine, options).check(session.verify(machine, options))
        assert taken.isdisjoint(found.never_run), text
        assert found.is_idle == (not taken), text
        listed += len(found.never_run)
    assert listed > 50
