# graypoint's settings. Every value shown is the default, and flags override them.
# Relative paths count from this file's folder. ~, $NAME and %NAME% are expanded.
# Put a path in single quotes to have it taken as it is: 'shoot #2'.

# Photos go in here. Nothing in the inbox is changed or moved, unless `archive` is set.
inbox: inbox
# Corrected photos come out here, under the same names. It cannot be inside the inbox.
outbox: outbox
# When a different photo takes an earlier one's name, the earlier output is kept as NAME.earlier.jpg.
# false replaces it, as a webcam's latest.jpg wants.
keep_earlier: true
# false never creates the inbox, the outbox or the archive, and waits for them instead.
create_folders: true

# local-gray-world, weighted-gray-world, learned, gray-world, shades-of-gray, faded, underwater,
# or the path of an .onnx file.
# Finished photos keep their output after a change; `graypoint watch --redo` does them again.
# model: local-gray-world
# `auto` leaves sunsets, stages, screenshots and the like alone, and daylight photos from a camera on auto.
# It also finds dive photos, and restores them.
# A number ignores the scene and EXIF: from 1, which corrects only a clear cast,
# to 0, which applies the whole estimate.
caution: auto
# true lets auto even out mixed light. false gives one correction for the whole picture,
# as measurements and timelapses want. A sidecar's `local` comes first.
local: true

# same, jpeg, png, tiff, webp, heic, avif, jxl or bmp.
format: same
# 1 to 100, for lossy output. `auto` is at least a JPEG's own quality, and high for the rest.
quality: auto
# true also copies each photo's clip, XMP, AAE and Google Takeout JSON beside its output.
companions: false
# true leaves the photos that need nothing out of the outbox, rather than copy them.
only_changed: false

# Larger photos are refused from their header.
max_megapixels: 300
max_file_mb: 2000

# A folder to move originals and their RAW, video and sidecar files to, this long after they are done.
# `none` leaves them in the inbox.
archive: none
archive_after_seconds: 10

# Worker processes (`auto`: one for each core), and the memory that they may plan to use
# together (`auto`: half of the machine's). A photo that needs more runs alone.
workers: auto
memory_mb: auto
# A worker is stopped once it has used this much processor time on one photo, or has done nothing
# for this long. Photos over 12 megapixels get more.
timeout_seconds: 60

# A photo is read once it has not changed for this long.
settle_seconds: 1
# The inbox is also rescanned: every 2 s if it is small, and at least this often if it is large.
rescan_seconds: 60
# false relies on those rescans alone.
events: true
