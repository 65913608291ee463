"""Files in format 2, which users may have written or saved, keep their meaning."""

import shutil
import subprocess
from pathlib import Path

import pytest
from support import harness

from harness import api

SAMPLES = Path(__file__).parent


@pytest.mark.parametrize("policy", sorted(SAMPLES.glob("policies/*.toml")), ids=lambda p: p.stem)
def test_a_policy_with_the_later_keys_is_as_it_expects(policy):
    document = api.verify(policy, depth=0)
    assert (document["exit_code"], document["warnings"]) == (0, [])
    assert "proved" in {row["verdict"] for row in document["theorems"]}


def test_a_scenario_with_a_state_is_run():
    assert harness("simulate", SAMPLES / "scenario.toml").returncode == 0


@pytest.mark.parametrize(("policy", "warnings"), [("paper", 0), ("lin", 1), ("absorb", 1)])
def test_a_saved_state_opens_with_the_wall_of_its_world(tmp_path, policy, warnings):
    """Under a conflict relation, these states were saved without the classes of the CSV file."""
    path = shutil.copy(SAMPLES / f"{policy}-state.json", tmp_path)
    for expected in (warnings, 0):
        with api.Monitor(policy, SAMPLES / "firm.toml") as monitor:
            monitor.restore(path)
            assert monitor.decide("read ann merger").blocked_by == "read ann loans"
            assert sum("saved without" in warning for warning in monitor.warnings) == expected
            assert monitor.decide("read bob wells")
            monitor.save(path)


def test_a_certificate_still_checks_and_its_folder_is_renewed(tmp_path):
    folder = shutil.copytree(SAMPLES / "certified", tmp_path / "out")
    scratch = shutil.copytree(folder / "certificate", tmp_path / "scratch")
    for file in (scratch / "_CoqProject").read_text().splitlines()[1:]:
        subprocess.run(["coqc", "-Q", ".", "Wall", file], cwd=scratch, check=True)
    assert harness("verify", SAMPLES / "spec.slog", "--certify", "--out", folder).returncode == 0
    assert "do_add" in (folder / "certificate" / "Claims.v").read_text()


def test_an_audit_folder_is_known_as_ours_and_renewed(tmp_path):
    folder = shutil.copytree(SAMPLES / "audited", tmp_path / "out")
    run = harness("audit", "lin", "log.csv", "--world", "firm.toml", "--out", folder, cwd=SAMPLES)
    assert run.returncode == 1
    assert "under lin" in (folder / "report.md").read_text("utf-8")
