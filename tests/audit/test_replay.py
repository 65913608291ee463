"""The denials of an audit against the plain evaluator, and its leaks against their definition."""

import random
import tracemalloc
from itertools import pairwise

import pytest

from harness.simulation.monitors.walls import escapes
from harness.simulation.runs.requests import parse_request


def random_log(generator, instance, length):
    """Return request lines. The other rules of a policy come too, with any of their inputs."""
    interface, world = instance.interface, instance.world
    rules, lines = list(interface.rules.values()), []
    for _ in range(length):
        rule = generator.choice(rules)
        words = [rule.action]
        words += [generator.choice(list(world.subjects))] if rule.subject else []
        words += [generator.choice(list(world.objects))] if rule.object else []
        for name in rule.arguments:
            words.append(f"{name}={generator.choice(sorted(instance.domains[name]))}")
        lines.append(" ".join(words))
    return lines


def evaluated(instance, state, request):
    """Return the state after a request, or None if it is denied, by the Prolog evaluator alone."""
    for rule in instance.interface.rules_for(request.action):
        inputs = {rule.subject: request.subject, rule.object: request.object}
        inputs |= {argument.name: argument.value for argument in request.arguments}
        if set(rule.inputs) <= set(inputs):
            given = instance.naming.to_constants({name: inputs[name] for name in rule.inputs})
            part = instance.machine.part(rule.name)
            wanted = [f"{name}_" for name in instance.machine.changed(part)]
            values = {**instance.parameters, **state, **given}
            for found in instance.evaluator.solutions(part.head, values, wanted):
                return {name: found.get(f"{name}_", value) for name, value in state.items()}
    return None


@pytest.mark.parametrize(
    ("policy", "world"),
    [
        ("paper", "two-subjects"),
        ("implicit", "two-subjects"),
        ("sandhu", "two-subjects"),
        ("absorb", "chain"),
        ("blp", "levels"),
        ("release", "release"),
        ("cooling-off", "cooling-off"),
        ("wall-crossing", "wall-crossing"),
        ("rbac", "office"),
    ],
)
def test_the_denials_are_those_of_the_evaluator(audit, setting, policy, world):
    instance, generator, denials = setting(policy, world).instance, random.Random(policy), 0
    for _ in range(4):
        lines, state, expected = random_log(generator, instance, 20), instance.starts[0], []
        for number, line in enumerate(lines, 1):
            request = parse_request(line, instance.source, instance.world, None)
            if (after := evaluated(instance, state, request)) is None:
                expected.append(number)
            state = after or state
        document = audit("\n".join(lines), policy, world)
        assert ([d["line"] for d in document["denied"]], document["problems"]) == (expected, [])
        for denied in document["denied"]:
            if blocker := denied["blocked_by"]:
                assert blocker["line"] < denied["line"]
                assert blocker["line"] not in expected
                assert lines[blocker["line"] - 1].startswith(blocker["action"])
            else:
                assert policy not in ("paper", "implicit", "sandhu"), denied
        denials += len(expected)
    assert 4 < denials < 76


def first_leaks(accesses, labels):
    """For each pair of datasets, the first line that ends a chain of reads and writes in turn."""
    found = {}

    def follow(source, index):
        mode, subject, item = accesses[index]
        if mode == "write" and escapes(labels[source], labels[item]):
            pair = (labels[source].dataset, labels[item].dataset)
            found[pair] = min(found.get(pair, index + 1), index + 1)
        for later in range(index + 1, len(accesses)):
            other, next_subject, next_item = accesses[later]
            if other != mode and (next_subject == subject if mode == "read" else next_item == item):
                follow(source, later)

    for index, (mode, _, item) in enumerate(accesses):
        if mode == "read":
            follow(item, index)
    return found


def test_the_leaks_are_those_of_all_chains_and_each_blocker_blocks(audit, setting, firm):
    labels = {item.name: item for item in setting("paper", firm).instance.labelled_world.objects}
    generator, lengths = random.Random(1), set()
    for _ in range(150):
        choices = (["read", "write"], ["ann", "bob", "cy", "Zoë"], list(labels))
        accesses = [tuple(map(generator.choice, choices)) for _ in range(generator.randint(1, 32))]
        document = audit("\n".join(map(" ".join, accesses)))
        leaks, denied = document["leaks"], {item["line"] for item in document["denied"]}
        found = [((leak["from"], leak["to"]), leak["line"]) for leak in leaks]
        assert sorted(found) == sorted(first_leaks(accesses, labels).items())
        assert sum(row["leaks"] for row in document["subjects"]) == len(leaks)
        for item in document["denied"]:
            mode, subject, other = accesses[item["blocked_by"]["line"] - 1]
            held, wanted = labels[other], labels[item["object"]]
            assert (mode, subject, escapes(held, wanted)) == ("read", item["subject"], True)
            assert item["action"] == "write" or held.coi_class == wanted.coi_class
        for leak in leaks:
            chain = [accesses[access["line"] - 1] for access in leak["chain"]]
            assert chain == [(a["action"], a["subject"], a["object"]) for a in leak["chain"]]
            assert [mode for mode, _, _ in chain] == ["read", "write"] * (len(chain) // 2)
            assert labels[chain[0][2]].dataset == leak["from"]
            assert labels[chain[-1][2]].dataset == leak["to"]
            for first, second in pairwise(leak["chain"]):
                link = "subject" if first["action"] == "read" else "object"
                assert first["line"] < second["line"]
                assert first[link] == second[link]
            assert all(a["denied"] == (a["line"] in denied) for a in leak["chain"])
            assert any(a["denied"] for a in leak["chain"]), "Theorem 4"
            lengths.add(len(chain))
    assert lengths >= {2, 4, 6}


def pairs(document):
    return [(leak["from"], leak["to"]) for leak in document["leaks"]]


def test_a_denied_read_changes_no_state_and_carries_information(audit):
    document = audit("read ann loans\nread ann merger\nwrite ann rates\n")
    assert [denied["line"] for denied in document["denied"]] == [2]
    assert pairs(document) == [("bankB", "bankA")]


def test_a_leak_that_the_policy_allows_is_a_violation(audit):
    document = audit("write ann loans\nread ann merger\nwrite ann loans\n", "weak-read")
    assert (document["exit_code"], document["denied"]) == (1, [])
    assert pairs(document) == [("bankB", "bankA")]


def test_a_write_reads_only_if_the_log_says_so(audit, tmp_path):
    policy = tmp_path / "both.toml"
    policy.write_text('extends = "paper"\nrules = ["spRead", "readWrite"]\n')
    document = audit("write ann loans\nwrite ann wells\n", policy)
    assert ([d["blocked_by"]["line"] for d in document["denied"]], pairs(document)) == ([1], [])
    assert pairs(audit("readWrite ann loans\nwrite ann wells\n", policy)) == [("bankA", "oilCo")]


def test_a_released_read_is_not_forgotten(audit):
    document = audit("read ann loans\nrelease ann loans\nwrite ann wells\n", "release")
    assert [d["blocked_by"]["line"] for d in document["denied"]] == [1]
    assert pairs(document) == [("bankA", "oilCo")]


def test_a_denial_that_no_access_causes_has_the_failed_conditions(audit):
    document = audit("read s1 o2\n", "blp", "levels")
    (denied,) = document["denied"]
    assert (denied["blocked_by"], document["leaks_checked"]) == (None, False)
    assert denied["reason"].startswith("getRead needs ")


def test_an_undecided_request_is_not_clean(audit, tmp_path):
    spec, world = tmp_path / "guess.slog", tmp_path / "none.toml"
    world.write_text("")
    spec.write_text(
        "variables([X]).\ninvariant(inv).\ninv(X) :- 0 =< X.\ninitial(init).\ninit(X) :- X = 0.\n"
        "operation(up).\nup(X,X_) :- X_ is X + 1.\noperation(any).\nany(X,X_) :- X_ > X.\n"
    )
    document = audit("up\nany\nup\n", spec, world)
    assert (document["exit_code"], document["requests"], document["denied"]) == (3, 3, [])
    assert [item["line"] for item in document["undecided"]] == [2]
    assert any("slow path" in warning for warning in document["warnings"])


def test_memory_does_not_follow_the_length_of_a_clean_log(audited):
    def peak(length):
        rows = (f"{time},ann,{('read', 'write')[time % 2]},loans\n" for time in range(length))
        log = ("time,subject,action,object\n" + "".join(rows)).encode()
        tracemalloc.start()
        try:
            assert audited(log).findings.requests == length
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    short = peak(12_000)
    assert peak(30_000) < short + 18_000 * 8
