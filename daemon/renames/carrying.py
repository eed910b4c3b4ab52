"""What was asked for a photo, as it holds at its new name. Nothing here reads a disk."""

from dataclasses import replace

from graypoint.daemon.deletion_debounce import folders_above
from graypoint.daemon.inbox import join
from graypoint.daemon.inbox.names import FOLDER_SIDECAR, is_outside
from graypoint.daemon.needs import Seen
from graypoint.daemon.sidecars.asked import Asked
from graypoint.daemon.sidecars.instructions import is_folder_sidecar
from graypoint.daemon.sidecars.lookup import own_sidecar_names
from graypoint.daemon.work.digests import sidecar_key


def carried(asked: Asked, old_name: str, new_name: str, seen: Seen, *, is_anothers: bool) -> Asked:
    """`seen` is of the new name. `is_anothers` says that the sidecar there was made for another photo."""
    found = seen.found
    folder_sidecars = [join(folder, FOLDER_SIDECAR) for folder in folders_above(old_name)]
    old_sidecars = [*own_sidecar_names(old_name), *folder_sidecars]
    old_keys = {sidecar_key(path, found, seen.sidecar_stamp) for path in (asked.path, *old_sidecars)}
    sidecar_came_along = bool(found.sidecar) and not is_anothers and asked.sidecar_key in old_keys
    if sidecar_came_along:
        path = asked.path if asked.kept_because else found.sidecar
        return replace(asked, path=path, sidecar_key=seen.sidecar_key)

    has_own_sidecar = bool(asked.path) and not is_folder_sidecar(asked.path)
    was_asked_for_it_alone = asked.flag is not None or has_own_sidecar
    has_new_sidecar = found.is_own and not is_anothers
    is_above_old_name = found.sidecar in old_sidecars or is_outside(found.sidecar)
    has_new_folder_setting = found.is_for_folder and not is_above_old_name
    if has_new_sidecar or (has_new_folder_setting and not was_asked_for_it_alone):
        return asked
    folder_settings = [join(folder, FOLDER_SIDECAR) for folder in folders_above(new_name)]
    is_under_its_setting = asked.path in folder_settings and asked.kept_because is None
    if is_under_its_setting and found.is_for_folder and not was_asked_for_it_alone:
        return asked  # nothing has stayed behind, so a change of that setting holds for this photo too
    if asked.path or is_anothers:
        return replace(asked, sidecar_key=seen.sidecar_key, kept_because="moved")
    if asked.flag and found.sidecar:
        return _over_nothing(replace(asked, sidecar_key=seen.sidecar_key))
    return asked


def _over_nothing(asked: Asked) -> Asked:
    """Flags that were given without a sidecar do not come to lie over the setting of the photo's new folder."""
    if asked.flags:
        return replace(asked, flags=replace(asked.flags, keys=None))
    return replace(asked, shared=asked.shared and replace(asked.shared, keys=None))
