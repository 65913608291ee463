import pytest
from row_checking import check_rows

from harness.policy.family.definition import CHECKS
from harness.policy.family.mapping import World
from harness.simulation.monitors.catalog import MONITORS
from harness.target import load_target

PEEK = '[operations.peek]\naccess = "read"\nguard = "true"'
APPEND = '[operations.append]\naccess = "write"\nguard = "true"'
COPY = '[operations.copy]\naccess = "read-write"\nguard = "true"'
LOGOUT = '[operations.out]\naccess = "none"\nguard = "true"\neffect = "N_ = {} & W_ = {} & %s"'
CONFORMANCE = "[options]\nconformance = true"


@pytest.fixture
def rows(session, write):
    def check(base, change, world, **limit):
        policy = write("p.toml", f'extends = "{base}"\n{change}')
        return check_rows(session, load_target(session, str(policy)), world, **limit)

    return check


def lengths(found):
    """For each broken row, the length of its run. Every other row must hold."""
    assert {result.status for result in found.values()} <= {"broken", "holds"}
    return {name: len(result.run.steps) for name, result in found.items() if result.run}


def test_every_check_has_a_monitor():
    assert set(MONITORS) == set(CHECKS)


@pytest.mark.parametrize(
    ("base", "change", "world", "broken"),
    [
        ("paper", CONFORMANCE, "one-subject", {}),
        ("implicit", "", "shared-dataset", {}),
        ("lin", "", "chain", {}),
        ("blp", "", "levels", {}),
        ("sandhu", "", "one-subject", {}),
        ("figure-3", "", "one-subject", {"Theorem 4": 3}),
        ("blp-write-down", "", "levels", {"*-property": 1, "No flow down": 2}),
        ("sandhu-keep-writes", "", "one-subject", {}),
        ("blp", PEEK, "levels", {"Simple security": 1, "No flow down": 2}),
        ("sandhu", APPEND, "one-subject", {"*-property": 2, "No flow down": 2}),
        (
            "sandhu",
            PEEK,
            "one-subject",
            {"The wall": 2, "Simple security": 1, "*-property": 2, "No flow down": 2},
        ),
        (
            "sandhu",
            LOGOUT % "Ls_ = {}",
            "one-subject",
            {"The wall": 3, "*-property": 3, "No flow down": 3},
        ),
        ("paper", PEEK, "one-subject", {f"Theorem {n}": 2 for n in range(1, 5)}),
        ("paper", COPY, "one-subject", {f"Theorem {n}": 2 for n in range(1, 5)}),
        ("lin", PEEK, "chain", {f"Theorem {n}": 2 for n in range(1, 5)}),
        ("paper", LOGOUT % "Sds_ = {}", "one-subject", {f"Theorem {n}": 3 for n in range(1, 5)}),
        ("absorb", PEEK, "one-subject", {"Theorem 1": 2, "Theorem 4": 2, "The wall": 2}),
    ],
)
def test_just_the_rows_that_a_run_breaks_are_broken(rows, base, change, world, broken):
    assert lengths(rows(base, change, world)) == broken


def test_a_dataset_is_in_the_class_of_each_of_its_objects(rows):
    labels = {"o1": ("c1", "d1"), "o2": ("c1", "d2"), "o3": ("c2", "d1")}
    objects = {name: {"class": c, "dataset": d} for name, (c, d) in labels.items()}
    found = rows("paper", "[axioms]\noneClassPerDataset = false", World({"s1": {}}, objects))
    assert lengths(found) == {"Theorem 2": 2, "Theorem 3": 2}


@pytest.mark.parametrize(("base", "counted"), [("paper", "holds"), ("lin", "broken")])
def test_the_count_is_of_a_whole_class_but_of_any_clique(rows, base, counted):
    objects = {f"o{n}": {"class": "c1", "dataset": f"d{n}"} for n in (1, 2, 3)}
    guard = "D neq dataset:d3"
    change = f'rules = ["spRead"]\n[operations.spRead]\nguard = "{guard}"'
    found = rows(base, change, World({"s1": {}}, objects))
    assert (found["Theorem 2"].status, found["Theorem 3"].status) == ("broken", counted)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ('rules = ["write"]', "the figure grants `read s1 o1` by xR*, and the policy does not"),
        ('rules = ["spRead", "rvkRead", "write"]', "`write s1 o1` by xRW"),
        ('rules = ["spRead", "write", "readWrite"]', "`read s1 o2` by xR,"),
        ('[operations.rvkRead]\neffect = "grantRead & record"', "by xR,"),
        ('[operations.spRead]\nguard = "preSS"', "no rule of the figure takes this step of spRead"),
        (LOGOUT % "Sds_ = {}", "no rule of the figure takes this step of out"),
    ],
)
def test_a_step_more_or_less_than_figure_3_is_noticed(rows, change, reason):
    assert reason in rows("paper", f"{change}\n{CONFORMANCE}", "one-subject")["Fig. 3"].reason


def test_a_search_that_is_cut_short_holds_nothing(rows):
    found = rows("paper", "", "one-subject", limit=47)
    assert {result.status for result in found.values()} == {"unknown"}
