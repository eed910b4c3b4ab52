"""Histories that are the same on every machine. Between them they take every step that the random ones can."""


def fail(at):
    return "fail", at, "outbox", "a.jpg"


def die(at):
    return "die", at, "outbox", "a.jpg"


def stranger(at, box, name):
    return "stranger", at, box, name


def names_are_reused(history):
    history.begin(["a.jpg", "b.jpg"], inbox="plain", outbox="plain", archive="other")
    history.add_sidecar("a.json")
    history.add_companion("a.xmp")
    history.watch(once=True, archiving=False, fault=die(40))
    history.copy_companions("watch", fail(25), once=True, archiving=False)
    history.overwrite_photo(0, "next in a burst")
    history.stranger_writes("outbox", "a.earlier.jpg")
    history.watch(once=False, archiving=False, fault=stranger(15, "outbox", "a-2.jpg"))
    history.archive_all(die(45))
    history.add_photo("a.jpg", "web copy")
    history.hours_pass()
    history.stranger_edits("outbox", 1)
    history.redo(format="png", fault=fail(30))
    history.move_out("outbox", 0)
    history.copy_the_card_in_again()


def a_shoot_is_reviewed(history):
    history.begin(["a.jpg", "b.jpg", "s/a.jpg"], inbox="plain", outbox="other", archive="plain")
    history.add_other_json("b.json", '{"title": "%d"}')
    history.upload("a.jpg", known=None, with_sidecar=True, fault=None)
    history.only_look("pick", fail(12))
    history.use_the_page(0, "fine", None)
    history.sync(0, "source={}&exact=1", die(30))
    history.sync(1, "", None)
    history.reset_or_edit_all({"local": False}, undo=True, fault=None)
    history.repair_two_sidecars("other", fail(20))
    history.set_a_file_aside(1, None)
    history.bring_files_back(fail(3))
    history.set_a_file_aside(0, None)
    history.rename_folder(in_the_outbox_too=False)
    history.move_a_finished_shoot_out(once=True, pause=2)


def a_script_runs_batches(history):
    history.begin(["a.jpg", "a.JPG", "b.jpg"], inbox="plain", outbox="plain", archive="plain")
    history.correct_as_a_shoot(die(50))
    history.correct_as_a_shoot(None)
    history.correct_with_luts(redo=False, fault=stranger(20, "outbox", "a.jpg.cube"))
    history.correct_with_flags({"points": [[20, 20]], "local": True}, lut=False, fault=fail(35))
    history.keep_house(2, {"rename", "tag"}, die(25))
    history.correct_with_flags({"local": False}, lut=True, fault=None)
    history.correct_to_a_file(0, "a-2.jpg", None)
    history.rename_photo(0, "s/a.jpg")
    history.write_only_what_changed("correct", None)


HISTORIES = (names_are_reused, a_shoot_is_reviewed, a_script_runs_batches)
