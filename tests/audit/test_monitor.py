import gc
import json
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT

from harness import api
from harness.base.process import children

SAMPLE = ROOT / "tests" / "format1" / "monitor-state.json"


@pytest.fixture(scope="module")
def shared(firm, tmp_path_factory):
    start = tmp_path_factory.mktemp("states") / "start.json"
    with api.Monitor("paper", firm) as monitor:
        monitor.save(start)
        yield monitor, start


@pytest.fixture
def monitor(shared):
    """A monitor of `paper` in its initial state."""
    shared[0].restore(shared[1])
    return shared[0]


def test_a_denial_has_its_reason(monitor):
    assert monitor.decide("read", "Lee, Kim", "loans") == api.Decision(
        'read "Lee, Kim" loans', True, "spRead"
    )
    denied = monitor.decide('read "Lee, Kim" merger')
    assert (bool(denied), denied.rule, denied.blocked_by) == (False, None, 'read "Lee, Kim" loans')
    assert denied.reason == 'blocked by read "Lee, Kim" loans'


def test_the_parts_of_a_request_may_be_keywords(monitor):
    assert monitor.decide(object="loans", subject="ann", action="read").request == "read ann loans"
    assert not monitor.check("read", "ann", object="merger")
    with pytest.raises(api.InputError, match="no argument subject"):
        monitor.decide("read", "bob", subject="ann")


def test_a_check_changes_nothing(monitor):
    assert monitor.check("read", "ann", "loans")
    assert monitor.decide("read", "ann", "merger")
    assert not monitor.check("read", "ann", "loans")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (("read", "anne", "loans"), "no subject 'anne'; did you mean ann"),
        (("read", "ANN", "loans"), "no subject 'ANN'"),
        (("read", "ann", "loans # x"), "no object 'loans # x'"),
        (("read", "S=ann", "loans"), "no subject 'S=ann'"),
        (("read", "", "loans"), "no subject ''"),
        (("ann", "read", "loans"), "no request or rule 'ann'"),
        (("read", "ann"), "lacks O"),
        (("",), "no request"),
    ],
)
def test_an_unknown_name_is_an_error_and_no_denial(monitor, request_, message):
    with pytest.raises(api.InputError, match=message):
        monitor.decide(*request_)


def test_arguments_go_by_name_or_by_position():
    with api.Monitor("wall-crossing", "wall-crossing") as monitor:
        assert monitor.decide("read", "ann", "loans")
        assert monitor.decide("approve", "ann", "merger", "ann").reason.startswith("approve needs")
        assert not monitor.decide("read", "ann", "merger")
        assert monitor.decide("approve", "ann", "merger", Boss="sue")
        assert monitor.decide("read", "ann", "merger").rule == "cross"
        with pytest.raises(api.InputError, match="no argument boss"):
            monitor.decide("approve", "ann", "merger", boss="sue")
        with pytest.raises(TypeError, match="not None"):
            monitor.decide("read", None, "merger")
    with pytest.raises(ValueError, match="closed"):
        monitor.decide("read ann loans")


def test_threads_never_get_both_sides_of_a_wall(tmp_path):
    subjects, world = [f"s{n}" for n in range(300)], tmp_path / "world.toml"
    objects = "".join(f'o{n} = {{ class = "c", dataset = "d{n}" }}\n' for n in range(4))
    world.write_text(f"subjects = {json.dumps(subjects)}\n[objects]\n{objects}")
    monitor, interval = api.Monitor("paper", world), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            answers = list(
                pool.map(lambda n: [monitor.decide("read", s, f"o{n}") for s in subjects], range(4))
            )
    finally:
        sys.setswitchinterval(interval)
    assert {sum(map(bool, of_one)) for of_one in zip(*answers, strict=True)} == {1}


def test_no_child_process_is_left(tmp_path):
    before = set(children._live)
    monitor = api.Monitor("paper", "two-subjects")
    assert monitor.decide("read s1 o1")
    assert children._live <= before
    spec, world = tmp_path / "guess.slog", tmp_path / "none.toml"
    world.write_text("")
    spec.write_text(
        "variables([X]).\ninvariant(inv).\ninv(X) :- 0 =< X.\ninitial(init).\ninit(X) :- X = 0.\n"
        "operation(any).\nany(X,X_) :- X_ > X.\n"
    )
    monitor = api.Monitor(spec, world)
    with pytest.raises(api.Undecided):
        monitor.decide("any")
    assert children._live - before
    del monitor
    gc.collect()
    assert children._live <= before


@pytest.mark.parametrize(
    ("policy", "world", "words"),
    [
        ("paper", "two-subjects", ["read write", "s1 s2", "o1 o2 o3 o4"]),
        ("sandhu", "two-subjects", ["read write", "s1 s2", "o1 o2 o3 o4"]),
        ("lin", "chain", ["read write", "s1 s2", "o1 o2 o3"]),
        ("absorb", "chain", ["read write", "s1 s2", "o1 o2 o3"]),
        ("cooling-off", "cooling-off", ["read tick", "ann", "loans merger"]),
        ("rbac", "office", ["assign", "ann bob cy", "clerk auditor"]),
    ],
)
def test_a_restored_monitor_goes_on_as_the_first(tmp_path, policy, world, words):
    generator, path = random.Random(policy), tmp_path / "state.json"
    first, second, denied = api.Monitor(policy, world), api.Monitor(policy, world), 0
    for _ in range(25):
        request = [generator.choice(choices.split()) for choices in words]
        first.save(path)
        second.restore(path)
        decision, again = first.decide(*request), second.check(*request)
        assert again == decision
        denied += not decision
    assert denied


def test_a_restored_monitor_names_the_same_one_of_several_blockers(shared, tmp_path):
    monitor, start = shared
    for first, second in (("wells", "loans"), ("loans", "wells")):
        monitor.restore(start)
        assert monitor.decide("read", "ann", first)
        assert monitor.decide("read", "ann", second)
        denied = monitor.check("write ann news")
        monitor.save(path := tmp_path / "new" / "state.json")
        monitor.restore(path)
        assert monitor.check("write ann news") == denied
        assert path.stat().st_mode & 0o777 == 0o600


GROUPS = """
variables([G,N]).
invariant(inv).
inv(N) :- 0 =< N.
initial(init).
init(G,N) :- G = {[g,{}],[h,{x}],[k,{x,y}]} & N = 0.
operation(put).
put(G,K,M,G_) :- G = {[K,L]/R} & [K,L] nin R & G_ = {[K,M]/R}.
operation(close).
close(G,K,G) :- foreach([A,B] in G, A neq K or B = {}).
operation(count).
count(N,N_) :- N < 3 & D in {1,2} & N_ is N + D.
"""


@pytest.fixture
def groups(tmp_path):
    (tmp_path / "groups.slog").write_text(GROUPS)
    (tmp_path / "none.toml").touch()
    with api.Monitor(tmp_path / "groups.slog", tmp_path / "none.toml") as monitor:
        yield monitor


def test_only_what_the_initial_state_has_blocks_from_the_start(groups, tmp_path):
    assert groups.decide("put g {a}")
    assert groups.decide("put k {x}")
    for _ in range(2):
        assert groups.check("close g").blocked_by == "put g {a}"
        assert groups.check("close h").reason == "blocked from the start by [h,{x}] in G"
        assert groups.check("close k").reason.startswith("close needs")
        groups.save(tmp_path / "state.json")
        groups.restore(tmp_path / "state.json")


def test_the_origin_of_an_element_goes_when_it_is_edited(tmp_path):
    spec, world, path = tmp_path / "jobs.slog", tmp_path / "none.toml", tmp_path / "state.json"
    world.touch()
    spec.write_text(
        f"{GROUPS}operation(open).\nopen(G,K,G_) :- G_ = {{[K,{{}}]/G}}.\n"
        "operation(drop).\ndrop(G,K,G_) :- G = {[K,L]/G_} & [K,L] nin G_.\n"
    )
    with api.Monitor(spec, world) as monitor:
        assert all(map(monitor.decide, ("open j", "put j {a}", "drop j")))
        monitor.save(path)
    assert json.loads(path.read_text())["origins"] == []


def test_a_warning_may_show_only_once_a_rule_has_run(groups):
    before = groups.warnings
    assert groups.decide("count")
    (late,) = set(groups.warnings) - set(before)
    assert "count takes the slow path" in late


def test_the_sample_of_the_format_is_restored():
    with api.Monitor("paper", "two-subjects") as monitor:
        monitor.restore(SAMPLE)
        assert monitor.decide("read s1 o2").blocked_by == "read s1 o1"
        assert monitor.decide("write s2 o3").rule == "mW"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace('"ann", ["loans"', '"bob", ["loans"'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2 .* upgrade"),
        (lambda text: "[]", "not the saved state"),
    ],
)
def test_a_damaged_state_is_refused_and_changes_nothing(monitor, tmp_path, damage, message):
    path = tmp_path / "state.json"
    monitor.decide("read ann loans")
    monitor.save(path)
    monitor.decide("read bob merger")
    path.write_text(damage(path.read_text()))
    with pytest.raises(api.InputError, match=message):
        monitor.restore(path)
    assert not monitor.check("read bob loans")


@pytest.mark.parametrize(
    ("policy", "change", "message"),
    [
        ('description = "Mine"', ("", ""), None),
        ("", ('"ann", ', '"dee", "ann", '), None),
        ("", ("news =", 'gas = { class = "oil", dataset = "gasCo" }\nnews ='), None),
        ("", ('"bob", ', ""), "has no subject 'bob'"),
        ("", ("bankB", "bankC"), "the object 'merger' had another dataset"),
        ('rules = ["wkRead", "write"]', ("", ""), "the policy paper, not mine"),
        ('[operations.rvkRead]\nguard = "S = S"', ("", ""), "the policy paper, not mine"),
    ],
)
def test_a_state_fits_the_same_rules_in_a_world_that_only_grew(
    monitor, firm, tmp_path, policy, change, message
):
    monitor.decide("read ann loans")
    monitor.save(path := tmp_path / "state.json")
    (tmp_path / "mine.toml").write_text(f'extends = "paper"\n{policy}\n')
    (tmp_path / "world.toml").write_text(firm.read_text("utf-8").replace(*change), "utf-8")
    other = api.Monitor(tmp_path / "mine.toml", tmp_path / "world.toml")
    if message:
        with pytest.raises(api.InputError, match=message):
            other.restore(path)
    else:
        other.restore(path)
        assert other.decide("read ann merger").blocked_by == "read ann loans"


@pytest.mark.parametrize(
    ("policy", "world", "change", "message"),
    [
        ("lin", "chain", (', ["d2", "d3"]', ""), "other conflicts"),
        ("cooling-off", "cooling-off", ("= 2", "= 3"), "Period had another value"),
    ],
)
def test_other_conflicts_or_parameters_are_refused(tmp_path, policy, world, change, message):
    api.Monitor(policy, world).save(path := tmp_path / "state.json")
    text = (ROOT / "setlog_models" / "worlds" / f"{world}.toml").read_text()
    (tmp_path / "world.toml").write_text(text.replace(*change))
    with pytest.raises(api.InputError, match=message):
        api.Monitor(policy, tmp_path / "world.toml").restore(path)


def test_a_save_that_fails_leaves_the_old_file(monitor, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monitor.save(path := tmp_path / "state.json")
    old = path.read_bytes()
    monitor.decide("read ann loans")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(api.InputError, match="No space left"):
        monitor.save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (old, [path])
