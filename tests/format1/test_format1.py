"""Files in format 1, which users may have written or saved, keep their meaning."""

import shutil
from pathlib import Path

import pytest
from support import harness, harness_json

SAMPLES = Path(__file__).parent
POLICIES = sorted(path.stem for path in (SAMPLES / "policies").glob("*.toml"))


def rows(document):
    return {row["name"]: (row["statement"], row["verdict"]) for row in document["theorems"]}


@pytest.mark.parametrize("name", POLICIES)
def test_a_copy_of_a_shipped_family_gives_the_table_of_the_original(name):
    status, copy = harness_json("verify", SAMPLES / "policies" / f"{name}.toml", "--depth", 0)
    assert status == 0
    assert rows(copy) == rows(harness_json("verify", name, "--depth", 0)[1])


@pytest.mark.parametrize(
    ("base", "change", "unproved"),
    [
        ("paper", "[axioms]\noneClassPerDataset = false", {"Theorem 2", "Theorem 3"}),
        ("blp", '[operations.peek]\naccess = "read"', {"Simple security", "No flow down"}),
        ("sandhu", '[operations.append]\naccess = "write"', {"*-property", "No flow down"}),
        ("sandhu", '[operations.drop]\naccess = "none"\neffect = "W_ = {}"', set()),
    ],
)
def test_such_a_copy_gets_the_obligations_that_it_does_not_list(tmp_path, base, change, unproved):
    policy = tmp_path / "mine.toml"
    policy.write_text(f"extends = '{SAMPLES / 'policies' / base}.toml'\n{change}")
    status, document = harness_json("verify", policy, "--depth", 0)
    assert {name for name, row in rows(document).items() if row[1] != "proved"} == unproved
    assert status == (1 if unproved else 0)


@pytest.mark.parametrize(
    "change",
    [
        'rules = ["write"]',
        "[options]\nlookups = false",
        'templates = ["few.j2"]',
        '[operations.write]\neffect = "grantWrite & D neq Yo"',
    ],
)
def test_a_copys_theorems_of_figure_3_prove_nothing_of_what_they_cannot_see(tmp_path, change):
    (tmp_path / "few.j2").write_text('{% call axiom("few") %}Objects neq {}{% endcall %}')
    policy = tmp_path / "mine.toml"
    policy.write_text(f"extends = '{SAMPLES / 'policies' / 'figure-3.toml'}'\n{change}")
    status, document = harness_json("verify", policy, "--depth", 0)
    assert (status, rows(document)["Fig. 3"][1]) == (1, "conditional")


def test_a_world_is_explored():
    status, document = harness_json("explore", "implicit", "--world", SAMPLES / "world.toml")
    assert (status, document["states"]) == (0, 144)


def test_a_scenario_is_run():
    assert harness("simulate", SAMPLES / "scenario.toml").returncode == 0


def test_a_goal_file_is_solved():
    _, document = harness_json("solve", "--file", SAMPLES / "goals.txt")
    assert [goal["verdict"] for goal in document["goals"]] == ["sat", "unsat"]


def test_a_report_folder_is_known_as_ours_and_renewed(tmp_path):
    folder = shutil.copytree(SAMPLES / "report", tmp_path / "report")
    assert harness("verify", "sandhu", "--out", folder).returncode == 0
    assert {path.name for path in (folder / "models").iterdir()} == {"index.json", "sandhu.slog"}
