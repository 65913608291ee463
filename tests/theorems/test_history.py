"""A row speaks of the accesses that were made, whatever the policy's variables say."""

import pytest
from support import SETLOG_HOME, harness_json, needs_setlog

from harness.base.errors import Exit, InputError
from harness.results import Verdict

SMALL = 'extends = "paper"\nrules = ["rvkRead", "write"]\n'
ALL = {"Theorem 1", "Theorem 2", "Theorem 3", "Theorem 4"}
ACCESS = "[S,[O,[C,D]]]"


def unproved(result):
    assert Verdict.UNKNOWN not in {row.verdict for row in result.table.rows}
    return {row.name for row in result.table.rows if row.verdict is not Verdict.PROVED}


def rule(access, guard="true", effect="true"):
    return f'[operations.added]\naccess = "{access}"\nguard = "{guard}"\neffect = "{effect}"\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SMALL + rule("read"), ALL),
        (SMALL + rule("read", "preSS & preSP"), ALL),
        (SMALL + rule("none", effect="N_ = {} & W_ = {} & Sds_ = {}"), ALL),
        (SMALL + rule("read", "preSS & preSP", "N_ = {[S,[O,[Xo,Yo]]]/N}"), ALL),
        (SMALL + "[axioms]\noneClassPerDataset = false", {"Theorem 2", "Theorem 3"}),
        (SMALL + "[axioms]\naxiomL = false", set()),
        (SMALL + rule("none", "preSS", "grantRead & revoke & record"), set()),
        (SMALL + rule("none", effect="W_ = {}"), set()),
        ('extends = "lin"\n' + rule("read", "D = Yo"), {"Theorem 4"}),
        ('extends = "blp"\n' + rule("read"), {"Simple security", "No flow down"}),
        ('extends = "blp"\n' + rule("write"), {"*-property", "No flow down"}),
        ('extends = "blp"\n' + rule("none", effect="N_ = {} & W_ = {}"), set()),
        ('extends = "blp"\n[axioms]\noneClearance = false', {"Simple security", "*-property"}),
        ('extends = "sandhu"\n' + rule("write"), {"*-property", "No flow down"}),
        ('extends = "sandhu"\n' + rule("none", effect="N_ = {}"), set()),
        (
            'extends = "sandhu"\n' + rule("none", effect="N_ = {} & Ls_ = {}"),
            {"The wall", "*-property", "No flow down"},
        ),
        (
            'extends = "sandhu"\n' + rule("read"),
            {"The wall", "Simple security", "*-property", "No flow down"},
        ),
    ],
)
def test_a_row_fails_just_where_the_state_hides_something_that_matters(verified, text, expected):
    assert unproved(verified(text)) == expected


@pytest.mark.parametrize(
    "change",
    [
        'rules = ["write"]',
        'rules = ["rvkRead", "write", "readWrite"]',
        "[axioms]\naxiomL = false",
        'templates = ["few.j2"]',
        '[operations.write]\neffect = "grantWrite & D neq Yo"',
        '[operations.rvkRead]\neffect = "grantRead & revoke & record & W_ = W"',
        rule("none", effect="W_ = {}"),
    ],
)
def test_figure_3_needs_just_the_figures_rules_and_axioms(verified, tmp_path, change):
    (tmp_path / "few.j2").write_text('{% call axiom("few") %}Objects = {}{% endcall %}')
    assert "Fig. 3" in unproved(verified(f'extends = "figure-3"\n{change}'))


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (SMALL + "[axioms]\noneClassPerDataset = false\n[expect]\n", Exit.FAILED),
        (
            SMALL + "[axioms]\noneClassPerDataset = false\n[expect]\n"
            '"Theorem 2" = "conditional"\n"Theorem 3" = "conditional"',
            Exit.OK,
        ),
        (
            f'extends = "blp"\n{rule("read")}[expect]\nadded_records_for_ssProp = "refuted"',
            Exit.OK,
        ),
        (f'extends = "blp"\n{rule("read")}[expect]\n"Simple security" = "refuted"', Exit.OK),
        ('extends = "blp"\n[expect]\ninit_keeps_N = "proved"', Exit.OK),
        ('extends = "blp"\n[expect]\nrelease_keeps_N_for_ssProp = "proved"', Exit.OK),
        ('extends = "sandhu"\n[expect]\ninit_keeps_N = "proved"', Exit.OK),
        (
            'extends = "sandhu"\n'
            + rule("none", effect="N_ = {}")
            + '[expect]\nadded_keeps_N_Ls_for_ssProp = "proved"',
            Exit.OK,
        ),
        ('extends = "blp"\n[expect]\ngetRead_records_for_ssProp = "refuted"', Exit.UNKNOWN),
    ],
)
def test_such_a_failure_can_be_expected(verified, text, status):
    assert verified(text).exit_code is status


@pytest.mark.parametrize("name", ["getRead_records_nothing", "release_keeps_N_for_ssPorp"])
def test_a_misspelt_lemma_cannot_be_expected(verified, name):
    with pytest.raises(InputError, match=rf"mine\.toml:3.*'{name}' is no VC"):
        verified(f'extends = "blp"\n[expect]\n{name} = "refuted"')


def own(formula, more=""):
    return f'[invariants.mine]\ndescription = "It holds."\nformula = "{formula}"\n{more}'


def test_a_policys_own_sentence_is_about_runs_too(verified):
    public = own("foreach([S1,[O1,[C1,D1]]] in N, D1 = Yo)")
    base = SMALL + '[operations.rvkRead]\nguard = "D = Yo"\n'
    assert "mine" not in unproved(verified(base + public))
    assert "mine" in unproved(verified(base + rule("read") + public))
    assert "mine" not in unproved(verified(base + rule("read") + public + 'accesses = "none"'))


def test_a_sentence_that_holds_only_of_unrevoked_writes_says_so(verified):
    pairs = "[[S1,[O1,[C1,D1]]] in W, [S2,[O2,[C2,D2]]] in N]"
    formula = f"foreach({pairs}, S1 neq S2 or D1 = D2 or D2 = Yo)"
    row = verified(SMALL + own(formula)).table.row("mine")
    assert row.verdict is Verdict.PROVED
    assert row.statement == "It holds. A write counts until rvkRead revokes it."
    assert "mine" in unproved(verified(SMALL + own(formula, 'accesses = "all"')))


DUTIES = """
title = "Duties"
types = [{{ name = "objects", type = "set(object)" }}]
names = [{{ name = "S", type = "subject" }}, {{ name = "O", type = "object" }}]
parameters = [
  {{ name = "Of", type = "rel(dept,objects)", each = "object", group = "dept", value = "object" }},
]
variables = [
  {{ name = "R", type = "rel(subject,dept)", each = "read", value = ["subject", "{label}"] }},
  {{ name = "W", type = "rel(subject,dept)", each = "write", value = ["subject", "dept"] }},
]
rows = [
  {{ name = "Apart", statement = "None reads where it writes.", needs = ["apart"] }},
  {{ name = "One", statement = "Each writes in one department.", needs = ["one"] }},
]
"""
DUTIES_MODEL = """
{% call axiom("oneDept") %}
  foreach([[P1,G1] in Of, [P2,G2] in Of], P1 = P2 or disj(G1,G2))
{% endcall %}
{% call invariant("apart") %} disj(R,W) {% endcall %}
{% call invariant("one") %} pfun(W) {% endcall %}
{% call initial("init") %} R = {} & W = {} {% endcall %}
{% call request() %} exists([P3,G3] in Of, O in G3) {% endcall %}
{% call rule("look", "read") %}
  exists([P1,G1] in Of, O in G1 & P1 = Q) & [S,Q] nin W {{ then }} R_ = {[S,Q]/R}
{% endcall %}
{% call rule("edit", "write") %}
  exists([P1,G1] in Of, O in G1 & P1 = Q) & [S,Q] nin R &
  foreach([S2,P2] in W, S2 neq S or P2 = Q) {{ then }} W_ = {[S,Q]/W}
{% endcall %}
"""
DEPT = "exists([P1,G1] in Of, O in G1 & P1 = Q)"


@pytest.fixture
def duties(verified, tmp_path):
    def duties(change="", label="dept"):
        (tmp_path / "duties").mkdir(exist_ok=True)
        (tmp_path / "duties" / "family.toml").write_text(DUTIES.format(label=label))
        (tmp_path / "duties" / "model.slog.j2").write_text(DUTIES_MODEL)
        return verified(f'family = "duties"\n{change}')

    return duties


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("", set()),
        (rule("read"), {"Apart"}),
        (rule("write"), {"Apart", "One"}),
        (rule("none", effect="R_ = {}"), {"Apart"}),
        (rule("none", effect="W_ = {}"), {"Apart", "One"}),
        (rule("read", "[S,Q] nin W", "R_ = {[S,Q]/R}"), {"Apart"}),
        (rule("none", f"{DEPT} & [S,Q] nin W", "R_ = {[S,Q]/R}"), set()),
        (rule("read", DEPT, "R_ = {[S,Q]/R} & W_ = {}"), {"One"}),
        ("[axioms]\noneDept = false", {"Apart", "One"}),
    ],
)
def test_a_users_family_gets_the_obligations_unasked(duties, change, expected):
    assert unproved(duties(change)) == expected


def test_a_family_that_lets_a_read_revoke_writes_has_that_in_its_sentence(duties):
    row = duties(rule("read", DEPT, "R_ = {[S,Q]/R} & W_ = {}")).table.row("Apart")
    assert row.statement == "None reads where it writes. A write counts until added revokes it."


def test_a_label_that_nothing_gives_makes_the_row_unknown(duties):
    result = duties(label="floor")
    (artifact,) = result.table.row("Apart").failing
    assert (artifact.verdict, result.exit_code) == (Verdict.UNKNOWN, Exit.UNKNOWN)
    assert artifact.reason == "no parameter gives the floor that R records"


def test_an_invented_access_cannot_justify_a_real_one(verified):
    reads_first = own("subset(W,N)")
    base = SMALL + f'[operations.write]\nguard = "preWrite & {ACCESS} in N"\n'
    assert "mine" not in unproved(verified(base + reads_first))
    pretend = rule("none", "preSS", "grantRead & revoke & record")
    assert unproved(verified(base + pretend + reads_first)) == {"mine"}


def test_no_row_is_proved_of_a_machine_that_cannot_start(verified, duties, tmp_path):
    duties()
    model = DUTIES_MODEL.replace("R = {} & W = {}", "R = {} & W = {} & Of = {}")
    model += '{% call axiom("some") %} Of neq {} {% endcall %}'
    (tmp_path / "duties" / "model.slog.j2").write_text(model)
    result = verified('family = "duties"\n[theorems.plain]\nformula = "subset(R,R)"')
    assert unproved(result) == {"Apart", "One", "plain"}


@pytest.mark.parametrize(
    ("formula", "reads", "added"),
    [
        ("subset(N,W)", f"{ACCESS} in W & preSS", rule("none", "preWrite", "grantWrite")),
        (
            "foreach([[S1,[O1,[C1,D1]]] in W, [S2,[O2,[C2,D2]]] in W], S1 neq S2 or O1 = O2)",
            "D = Yo",
            rule("write", "preWrite & W = {}"),
        ),
    ],
)
def test_to_invent_or_omit_a_write_is_not_to_revoke_one(verified, formula, reads, added):
    base = SMALL + f'[operations.rvkRead]\nguard = "{reads} & D = Yo"\n'
    base += '[operations.write]\nguard = "preWrite & W = {}"\n'
    assert "mine" not in unproved(verified(base + own(formula)))
    assert "mine" in unproved(verified(base + added + own(formula)))


ZONES = """
title = "Zones"
names = [{{ name = "S", type = "subject" }}, {{ name = "O", type = "object" }}]
parameters = [
  {{ name = "Trust", type = "rel(subject,int)", each = "subject", value = ["subject", "level"] }},
  {{ name = "In", type = "rel(object,zone)", each = "object", value = ["object", "zone"] }},
  {{ name = "Rank", type = "rel(zone,int)", each = "object", value = ["zone", "level"] }},
]
variables = [
  {{ name = "W", type = "rel(subject,int)", each = "write", value = ["subject", "level"] }},
]
rows = [{{ name = "Row", statement = "It holds.", {rests} }}]
"""
ZONES_MODEL = """
{% call axiom("single") %} pfun(Trust) & pfun(In) & pfun(Rank) {% endcall %}
{% call invariant("noWriteUp") %}
  foreach([[S1,K1] in W, [S2,K2] in Trust], S1 = S2 implies K1 =< K2)
{% endcall %}
{% call predicate("fresh") %} foreach([S1,K1] in W, S1 neq S) {% endcall %}
{% call initial("init") %} W = {} {% endcall %}
{% call request() %} applyTo(In,O,Z) {% endcall %}
{% call rule("modify", "write") %}
  fresh & applyTo(Rank,Z,K1) & applyTo(Trust,S,K2) & K1 =< K2 {{ then }} W_ = {[S,K1]/W}
{% endcall %}
{% call rule("look", "read") %} true {% endcall %}
"""
ZONES_LEMMAS = """
{% for operation in operations if operation.writes %}
{% call theorem("calls_" ~ operation.name) %} {{ operation.name }} implies fresh {% endcall %}
{% call theorem("assumes_" ~ operation.name, assuming=[operation.name]) %} fresh {% endcall %}
{% endfor %}
"""


@pytest.fixture
def zones(verified, tmp_path):
    def zones(rests, change=""):
        (tmp_path / "zones").mkdir(exist_ok=True)
        (tmp_path / "zones" / "family.toml").write_text(ZONES.format(rests=rests))
        (tmp_path / "zones" / "model.slog.j2").write_text(ZONES_MODEL)
        (tmp_path / "zones" / "obligations.slog.j2").write_text(ZONES_LEMMAS)
        return verified(f'family = "zones"\n{change}')

    return zones


def test_an_objects_level_is_found_through_its_zone_and_is_not_the_subjects(zones):
    assert unproved(zones('needs = ["noWriteUp"]')) == set()
    assert unproved(zones('needs = ["noWriteUp"]', rule("write"))) == {"Row"}


@pytest.mark.parametrize("lemma", ["calls", "assumes"])
def test_a_theorem_about_a_step_needs_the_history_however_it_names_the_step(zones, lemma):
    writes_once = f'needs = [], each_write = ["{lemma}_{{}}"]'
    assert unproved(zones(writes_once)) == set()
    assert unproved(zones(writes_once, rule("none", effect="W_ = {}"))) == {"Row"}


def test_a_row_about_each_write_holds_of_a_policy_that_has_none(zones):
    assert unproved(zones('needs = [], each_write = ["assumes_{}"]', 'rules = ["look"]')) == set()


@pytest.mark.parametrize(
    ("rests", "reason"),
    [
        ('needs = ["modify_pi_noWriteUp"]', "modify_pi_noWriteUp is a single VC"),
        ('needs = ["noWriteUp"], axioms = ["singel"]', "singel, which the family lacks"),
    ],
)
def test_a_row_says_why_it_cannot_rest_on_a_name(zones, rests, reason):
    (artifact,) = zones(rests).table.row("Row").failing
    assert reason in artifact.reason


def test_two_lemmas_whose_names_would_be_the_same_are_both_decided(verified):
    public = '[invariants."a_records_N"]\ndescription = "It holds."\n'
    public += 'formula = "foreach([S1,[O1,[C1,D1]]] in N, D1 = Yo)"\n'
    twin = rule("read", "D = Yo", "grantRead & record").replace("added", "added_records_for_a")
    base = SMALL + '[operations.rvkRead]\nguard = "D = Yo"\n'
    outcomes = verified(base + rule("read") + twin + public).verification.outcomes
    name = "added_records_for_a_records_N"
    found = {(o.vc.subject, o.verdict) for o in outcomes if o.vc.name.rstrip("_") == name}
    assert found == {("added", Verdict.REFUTED), ("added_records_for_a", Verdict.PROVED)}


STORED = """
title = "Stored labels"
names = [{ name = "S", type = "subject" }, { name = "O", type = "object" }]
parameters = [
  { name = "L0", type = "rel(object,int)", each = "object", value = ["object", "level"] },
]
variables = [
  { name = "L", type = "rel(object,int)", each = "object", value = ["object", "level"] },
  { name = "R", type = "rel(subject,int)", each = "read", value = ["subject", "level"] },
]
rows = [{ name = "Low", statement = "Nothing above level 1 is read.", needs = ["low"] }]
"""
STORED_MODEL = """
{% call invariant("low") %} foreach([S1,K1] in R, K1 =< 1) {% endcall %}
{% call initial("init") %} L = L0 & R = {} {% endcall %}
{% call request() %} applyTo(L,O,K) {% endcall %}
{% call rule("look", "read") %} K =< 1 {{ then }} R_ = {[S,K]/R} {% endcall %}
"""


@pytest.mark.parametrize(
    ("start", "change", "expected"),
    [
        ("L = L0", "", set()),
        ("L = L0", rule("none", effect="L_ = L & R_ = {}"), set()),
        ("L = L0", rule("read"), {"Low"}),
        ("L = L0", rule("none", effect="oplus(L,{[O,0]},L_)"), {"Low"}),
        ("pfun(L)", "", {"Low"}),
    ],
)
def test_labels_in_the_state_serve_while_they_are_those_of_the_parameters(
    verified, tmp_path, start, change, expected
):
    (tmp_path / "stored").mkdir()
    (tmp_path / "stored" / "family.toml").write_text(STORED)
    (tmp_path / "stored" / "model.slog.j2").write_text(STORED_MODEL.replace("L = L0", start))
    assert unproved(verified(f'family = "stored"\n{change}')) == expected


@needs_setlog
@pytest.mark.parametrize("policy", ["blp", "sandhu", "lin", "implicit"])
def test_the_real_setlog_decides_the_history_lemmas_of_the_shipped_policies(policy):
    status, document = harness_json("verify", policy, "--engine", "setlog", SETLOG_HOME=SETLOG_HOME)
    assert status == 0
    assert "history" in {vc["kind"] for vc in document["vcs"]}
