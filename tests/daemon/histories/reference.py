"""A model of the rules in docs/daemon-reference.md: which correction each photo has, and which files exist.

It imports nothing of graypoint, reads no disk, and knows which photo each file is because it saw the user move it.
"""

from dataclasses import dataclass, field, replace

SLIDERS = ("strength", "warmth", "tint")
SPOT_KEYS = ("points", "white", "black")
CAST_KEYS = ("points", "white", "rgb", "matrix")


@dataclass(eq=False)
class Sidecar:
    keys: dict
    first_used_for: "Photo | None" = None


@dataclass(frozen=True)
class Output:
    picture: int
    orientation: int
    keys: dict
    """Its spots are as the picture is seen."""
    model: str
    local: bool


@dataclass(frozen=True)
class Done:
    """What graypoint should remember of a photo."""

    name: str
    version: int
    beside: Sidecar | None
    """The sidecar that lay beside it."""
    used: Sidecar | None
    used_path: str | None
    was_its_own: bool
    is_kept: bool
    """Whether the one that was used has stayed behind at an earlier name."""
    flags: dict | None
    given_in: dict
    """The orientation in which each spot was given."""
    output: Output


@dataclass(eq=False)
class Photo:
    picture: int
    orientation: int = 1
    version: int = 0
    """Tagging and turning change it."""
    done: Done | None = None


@dataclass
class Rules:
    move_spot: object
    """Gives a spot from one orientation in another."""
    can_be_made: object
    """Whether the spots of an `Output` can be used."""
    photos: dict = field(default_factory=dict)
    sidecars: dict = field(default_factory=dict)
    outputs: dict = field(default_factory=dict)
    luts: set = field(default_factory=set)
    holders: dict = field(default_factory=dict)
    """The photo that each output's name belongs to, even after it has left."""
    earlier: list = field(default_factory=list)
    failed: set = field(default_factory=set)
    blocked: set = field(default_factory=set)
    """The outputs' names that hold someone else's file, or an edit."""

    def sidecar_of(self, name):
        """Its path, or None."""
        folder = name.rpartition("/")[0]
        paths = (f"{name[:-4]}.json", f"{folder}/graypoint.json", "graypoint.json")
        return next((path for path in paths if path in self.sidecars), None)

    def run(self, model, local, flags=None, lut=False):
        """`flags` is None for `watch`, and a dictionary for `correct`."""
        self.follow_renames()
        self.failed = set()
        for name, photo in self.photos.items():
            if not self.correct(name, photo, model, local, flags, lut):
                self.failed.add(name)

    def follow_renames(self):
        renamed = {name: photo for name, photo in self.photos.items() if photo.done and photo.done.name != name}
        outputs = {name: self.outputs.pop(photo.done.name, None) for name, photo in renamed.items()}
        luts = {name for name, photo in renamed.items() if photo.done.name in self.luts}
        for photo in renamed.values():
            self.luts.discard(photo.done.name)
            self.holders.pop(photo.done.name, None)
        for name, photo in renamed.items():
            self.make_way(name, photo)
            if outputs[name]:
                self.outputs[name] = outputs[name]
            photo.done = replace(self.carried(name, photo), name=name)
        self.luts |= luts

    def make_way(self, name, photo):
        if self.holders.get(name) is not photo and name in self.outputs:
            self.earlier.append(self.outputs.pop(name))
            self.luts.discard(name)
        self.holders[name] = photo

    def carried(self, name, photo):
        done = photo.done
        path = self.sidecar_of(name)
        beside = self.sidecars.get(path)
        if beside is done.beside and not self.is_anothers(path, photo):
            return done
        is_own = path == f"{name[:-4]}.json"
        if is_own and not self.is_anothers(path, photo):
            return done
        is_of_new_folder = path is not None and not done.name.startswith(path.removesuffix("graypoint.json"))
        left_nothing = done.used is None or name.startswith(done.used_path.removesuffix("graypoint.json"))
        takes_setting = is_of_new_folder or (path is not None and left_nothing and not done.is_kept)
        if not is_own and takes_setting and not done.was_its_own and done.flags is None:
            return done
        return replace(done, beside=beside, is_kept=True)

    def is_anothers(self, path, photo):
        return path is not None and self.sidecars[path].first_used_for not in (None, photo)

    def correct(self, name, photo, model, local, flags, lut):
        """Whether it succeeds."""
        done = photo.done
        path = self.sidecar_of(name)
        beside = self.sidecars.get(path)
        is_own = path == f"{name[:-4]}.json"
        is_correct = flags is not None

        is_kept = done is not None and self.still_kept(done, beside, is_own, is_correct)
        used = done.used if is_kept else beside
        if not is_correct and done and done.flags is not None:
            pick_outlives_sidecar = beside is None and "points" in done.flags
            flags = done.flags if is_kept or beside is done.beside or pick_outlives_sidecar else None
        flags = flags or None
        layers = {"sidecar": used.keys if used else {}, "flags": flags or {}}
        given_in = {
            (layer, tuple(spot)): (done.given_in if done else {}).get((layer, tuple(spot)), photo.orientation)
            for layer, keys in layers.items()
            for key in SPOT_KEYS
            for spot in keys.get(key, ())
        }
        own, given = (self.as_seen(keys, layer, given_in, photo.orientation) for layer, keys in layers.items())
        keys = given if "points" in given else own | given

        has_lut = name in self.luts and done is not None
        lut = lut or (has_lut and keys.get("local") is not True)
        if is_correct and lut and keys.get("local") is True:
            return self.correct(name, photo, model, local, (flags or {}) | {"local": False}, lut)
        output = Output(photo.picture, photo.orientation, keys, keys.get("model", model), local and not lut)
        is_unchanged = done is not None and done.version == photo.version and done.output.keys == keys
        if not is_correct and done and self.keeps_model(done, keys, stands=bool(flags) or is_kept):
            output = replace(output, model=done.output.model, local=done.output.local and not lut)

        if is_correct or not is_unchanged:
            if name in self.blocked or not self.can_be_made(output):
                return False
            self.make_way(name, photo)
            self.outputs[name] = output
            (self.luts.add if lut else self.luts.discard)(name)
        was_its_own = done.was_its_own if is_kept else is_own
        used_path = done.used_path if is_kept else path
        photo.done = Done(name, photo.version, beside, used, used_path, was_its_own, is_kept, flags, given_in, output)
        if is_own and beside.first_used_for is None:
            beside.first_used_for = photo
        return True

    def still_kept(self, done, beside, is_own, is_correct):
        """Until the photo gets a new sidecar. A folder's setting does not overrule one of its own."""
        if not done.is_kept:
            return False
        if done.used is None:  # it had none, and takes neither another photo's nor, under its flags, its new folder's
            return beside is done.beside and beside is not None and (is_own or not is_correct)
        return (
            beside is None or (beside is done.beside and beside is not done.used) or (done.was_its_own and not is_own)
        )

    def as_seen(self, keys, layer, given_in, orientation):
        def moved(spots):
            return [self.move_spot(spot, given_in[layer, tuple(spot)], orientation) for spot in spots]

        return {key: moved(value) if key in SPOT_KEYS else value for key, value in keys.items()}

    def keeps_model(self, done, keys, stands):
        """New settings redo nothing, and tagging changes no colour. A pick keeps its model while sliders move."""
        before = done.output.keys
        if stands or keys == before:
            return True
        changed = {key for key in keys | before if keys.get(key) != before.get(key)}
        return any(key in keys for key in CAST_KEYS) and changed <= {*SLIDERS, "derived_sliders"}
