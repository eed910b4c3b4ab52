"""The stateful test of results, in short. `benchmarks/safety/results.py` runs it at length."""

import inspect
import re
import sys

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from machine import stage
from results import machine_for

from graypoint import models

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks")


def flags_meet_a_turn(history):
    history.begin(["card", "white"], "strength", upgrades=True)
    history.tag_or_turn(0, 3)
    history.correct("strength", 0, lut=False, dry_run=False)
    history.edit_sidecar(0, "warmer")
    history.watch()


def a_deleted_photo_comes_again(history):
    history.begin(["card", "auto"], "warmth", upgrades=True)
    history.duplicate(0, "was deleted")
    history.duplicate(0, "stays")
    history.rename_or_swap(0, "c.png", with_sidecars=False)
    history.watch()


def a_dry_run_meets_a_foreign_file(history):
    history.begin(["auto", "auto"], "none", upgrades=True)
    history.meet_a_foreign_file(0, dry_run=True)


def a_shoot_is_set_and_sorted(history):
    history.begin(["wall", "auto", "card and levels"], "none", upgrades=False)
    history.add("c.png")
    history.set_folder("s/graypoint.json")
    history.write_sidecar(2, "faded")
    history.change_settings(models.LOCAL, local=True)
    history.correct("none", 0, lut=True, dry_run=True)
    history.rename_or_swap(0, "s/a.png", with_sidecars=True)
    history.sync(3, "source={}&exact=1&sliders=1")
    history.delete_sidecar(0)
    history.delete(1)
    history.watch()


FAULTS_OF_0_4 = {
    flags_meet_a_turn: "has another correction",
    a_deleted_photo_comes_again: "the outputs are",
    a_dry_run_meets_a_foreign_file: "a dry run foretold",
}
HISTORIES = (*FAULTS_OF_0_4, a_shoot_is_set_and_sorted)


def test_the_fixed_histories_give_the_right_results(tmp_path):
    with stage() as play:
        for steps in HISTORIES:
            steps(machine_for(play, tmp_path)())


def test_the_fixed_histories_of_results_take_every_step():
    rules = {name for name, each in vars(machine_for(None, None)).items() if hasattr(each, "hypothesis_stateful_rule")}
    assert len(rules) > 10
    assert rules <= set(re.findall(r"history\.(\w+)", "".join(map(inspect.getsource, HISTORIES))))


@pytest.mark.slow
def test_the_reference_model_catches_the_faults_of_the_fifth_release(releases, tmp_path):
    with stage(releases["0.4"].env) as then:
        for steps, words in FAULTS_OF_0_4.items():
            with pytest.raises(AssertionError, match=words):
                steps(machine_for(then, tmp_path, is_of_0_4=True)())


@pytest.mark.slow
def test_random_histories_give_the_right_results_also_across_an_upgrade(releases, tmp_path):
    length = settings(stateful_step_count=20, max_examples=15, phases=[Phase.generate])
    with stage(models=models.NAMES) as play, stage(releases["0.4"].env) as then:
        run_state_machine_as_test(seed(0)(machine_for(play, tmp_path, release=then)), settings=length)
