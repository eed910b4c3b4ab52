"""The stateful test, in short. `benchmarks/safety/histories.py` runs it at length."""

import inspect
import os
import re
import sys
from collections import Counter
from itertools import takewhile

import fixed
import pytest
from helpers import cannot_mount
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from machine import all_disks, machine_for, stage

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and mounts disks")
QUICK = settings(stateful_step_count=20, phases=[Phase.generate])  # shrinking takes minutes


@pytest.mark.parametrize("steps", fixed.HISTORIES)
def test_no_fixed_history_loses_anything(steps, tmp_path, other_disk):
    tally = Counter()
    with stage() as play:
        history = machine_for(play, {"plain": tmp_path, "other": other_disk}, tally)()
        steps(history)
        history.teardown()
    assert tally["fail"] + tally["die"] >= 2


def test_the_fixed_histories_take_every_step():
    machine = machine_for(None, {"plain": None})
    rules = {name for name, each in vars(machine).items() if hasattr(each, "hypothesis_stateful_rule")}
    assert len(rules) > 25
    assert rules <= set(re.findall(r"history\.(\w+)", inspect.getsource(fixed)))


@pytest.mark.slow
def test_no_random_history_loses_anything():
    """What a seed draws depends on Hypothesis's version and on the machine's disks, so `make test` leaves this out.

    Most faults are set for a later file operation than their command has, so it goes on until some have struck.
    """
    tally = Counter()
    length = settings(QUICK, max_examples=30)

    def has_met_faults():
        return all(tally[fault] for fault in ("fail", "die", "stranger"))

    with all_disks() as disks, stage() as play:
        if os.environ.get("GRAYPOINT_REQUIRE_MOUNTS"):
            assert disks.keys() >= {"caseless", "share"}
        for number in takewhile(lambda _: not has_met_faults(), range(8)):
            run_state_machine_as_test(seed(number)(machine_for(play, disks, tally)), settings=length)
    assert has_met_faults()


def test_undo_gives_a_renamed_photo_its_correction_back_as_a_sidecar(tmp_path):
    """Only the ledger held it, and a reset ends that. So the inbox cannot be both as it was and right."""
    with stage() as play:
        history = on_plain_disks(machine_for(play, {"plain": tmp_path})())
        history.reset_or_edit_all({"tint": 0.1}, undo=False, fault=None)
        history.watch(once=True)
        colour = history.colour_of(history.inbox / "a.jpg")
        history.rename_photo(0, "b.jpg")
        history.watch(once=True)
        history.reset_or_edit_all(None, undo=True, fault=None)
        history.watch(once=True)
    assert (history.inbox / "b.json").read_text() == '{"tint": 0.1}\n'
    assert history.colour_of(history.inbox / "b.jpg") == colour


def twins_meet_a_card(history):
    history.begin(["a.JPG", "a.jpg"], inbox="plain", outbox="plain", archive="caseless")
    history.archive_all(None)


def a_web_copy_follows(history):
    history.begin(["a.jpg"], inbox="plain", outbox="plain", archive="plain")
    history.watch(once=True)
    history.overwrite_photo(0, "web copy")
    history.watch(once=True)


def a_shoot_leaves(history):
    history.begin(["a.jpg", "b.jpg"], inbox="plain", outbox="plain", archive="plain")
    history.add_sidecar("graypoint.json")
    history.move_a_finished_shoot_out(once=False, pause=4)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (twins_meet_a_card, "original was lost"),
        (a_web_copy_follows, "output was lost"),
        (a_shoot_leaves, "were redone"),
    ],
)
@pytest.mark.slow
def test_its_checks_catch_the_faults_of_the_second_release(releases, steps, words):
    with all_disks() as disks, stage() as today, stage(releases["0.1-format2"].env) as then:
        if "caseless" not in disks:
            cannot_mount("it needs root and exFAT")
        steps(machine_for(today, disks)())
        with pytest.raises(AssertionError, match=words):
            steps(machine_for(then, disks)())


def on_plain_disks(history):
    history.begin(["a.jpg"], inbox="plain", outbox="plain", archive="plain")
    return history


def the_page_opens_after_a_pick(history):
    history.correct_with_flags({"points": [[20, 20]]}, lut=False, fault=None)
    history.only_look("pick", None)


def a_picked_card_comes_again(history):
    history.add_sidecar("a.json")
    history.copy_the_card_in_again()


def a_run_without_luts_follows(history):
    history.correct_with_flags({"points": [[20, 20]]}, lut=True, fault=None)
    history.correct_with_flags({}, lut=False, fault=None)


def settings_land_before_their_photo(history):
    for _ in range(2):
        history.add_companion("a.xmp")
        history.copy_companions("watch", None, once=True)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (the_page_opens_after_a_pick, "was undone by `pick`"),
        (a_picked_card_comes_again, "was undone by `watch`"),
        (a_run_without_luts_follows, "LUT was left behind"),
        (settings_land_before_their_photo, "companion was lost"),
    ],
)
@pytest.mark.slow
def test_its_checks_catch_the_faults_of_the_third_release(releases, steps, words, tmp_path):
    with stage() as today, stage(releases["0.2"].env) as then:
        steps(on_plain_disks(machine_for(today, {"plain": tmp_path})()))
        with pytest.raises(AssertionError, match=words):
            steps(on_plain_disks(machine_for(then, {"plain": tmp_path})()))


def ask_by_flag(history):
    history.correct_with_flags({"points": [[20, 20]]}, lut=False, fault=None)


def ask_by_sync(history):
    history.add_photo("b.jpg", "next in a burst")
    history.put(history.inbox / "b.json", '{"x": 20, "y": 20}')
    history.sync(1, "source={}&exact=1", None)


@pytest.mark.parametrize(
    ("ask", "chores"),
    [
        (ask_by_flag, {"rename"}),
        (ask_by_flag, {"tag", "take"}),
        (ask_by_flag, {"move", "format"}),
        (ask_by_sync, {"move"}),
    ],
)
@pytest.mark.slow
def test_its_checks_catch_the_faults_of_the_fourth_release(releases, ask, chores, tmp_path):
    def steps(history):
        ask(on_plain_disks(history))
        history.keep_house(0, chores, None)

    with stage() as today, stage(releases["0.3"].env) as then:
        steps(machine_for(today, {"plain": tmp_path})())
        with pytest.raises(AssertionError, match="did not follow"):
            steps(machine_for(then, {"plain": tmp_path})())


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"levels": {"white": "auto", "black": [[0, 9]]}}])
def test_a_gray_picture_keeps_its_correction_in_another_format(flags, tmp_path):
    tally = Counter()
    with stage() as play:
        history = machine_for(play, {"plain": tmp_path}, tally)()
        history.begin([], inbox="plain", outbox="plain", archive="plain")
        history.add_photo("a.jpg", "black and white")
        history.correct_with_flags(flags, lut=True, fault=None)
        history.keep_house(0, {"move", "take", "format"}, None)
    assert tally["corrections followed"] == 1
