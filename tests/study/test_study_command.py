"""``seqsim study``."""

import json
import sys

import pytest

import seqsim
from seqsim.cli import main

OWN = """
import itertools
import seqsim

class Wide(seqsim.Rule):
    def look(self, series, target, memory):
        return seqsim.Verdict(half_width=0.4, next_look=2 * series.observations)

def flaky(failure):
    calls = itertools.count()
    def model(rng):
        if next(calls) == 2:
            raise failure
        return rng.normal(10, 1, 2000)
    return seqsim.Process("flaky", model, 10)

MINE = [seqsim.Process("mine", lambda rng: rng.normal(10, 1, 2000), 10)]
BROKEN, STOPPED = flaky(ValueError("no stock")), flaky(KeyboardInterrupt)
"""


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own.py").write_text(OWN)

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(["study", *line.split()])
        return (ended.value.code, *capsys.readouterr())

    return run


def test_it_gives_the_figures_of_the_library(command, tmp_path):
    line = "normal --rule skart --rule auto --relative 10% --relative 0.2 --runs 3 --seed 4"
    expected = seqsim.coverage_study(
        "normal", ["skart", "auto"], relative=[0.1, 0.2], runs=3, rng=4
    )
    assert command(line) == (0, f"{expected}\n", "")
    assert command(f"{line} --csv")[1] == expected.to_csv()
    assert (
        json.loads(command(f"{line} --json --save out.csv --plot out.png")[1]) == expected.to_dict()
    )
    assert (tmp_path / "out.csv").read_text() == expected.to_csv()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_rule_and_process_reach_other_processes(command):
    status, out, _ = command("own.py:MINE --rule own.py:Wide --runs 4 --workers 2 --json")
    (cell,) = json.loads(out)["cells"]
    assert (status, cell["process"], cell["rule"], cell["coverage"]) == (0, "mine", "Wide", 1)


@pytest.mark.parametrize(("name", "expected"), [("BROKEN", 1), ("STOPPED", 130)])
def test_a_study_that_is_cut_short_prints_what_it_has(command, name, expected):
    status, out, err = command(f"own.py:{name} --rule own.py:Wide --json")
    assert (status, json.loads(out)["cells"][0]["runs"]) == (expected, 2)
    assert "cut short" in err
    assert ("no stock" in err) == (name == "BROKEN")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mm2", "mm1-0.9"),
        ("--rule best", "skart"),
        ("--relative 5", "5%"),
        ("--save out.xlsx", ".csv"),
        ("--save nowhere/out.csv", "no folder"),
        ("--plot out.txt", ".png"),
        ("--json --csv", "not both"),
        ("missing.py:X", "no file"),
        ("no_such_module:X", "FILE.py:NAME"),
        ("own.py:Absent", "defines no"),
        ("own.py:flaky", "seqsim.Process"),
    ],
)
def test_bad_usage_is_refused_before_any_run(command, line, words):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert words in err


def test_the_list_names_everything(command):
    words = command("--list")[1].replace(",", " ").split()
    assert {*seqsim.study.PROCESSES, *seqsim.rules.RULES, "lugsail", "mser"} <= set(words)
