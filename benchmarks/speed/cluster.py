"""A batch on Dask against the same batch locally: python -m benchmarks.speed.cluster [CAMERA.jpg]"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from distributed import LocalCluster

from benchmarks.common import GRAYPOINT, camera_jpeg, seconds

PHOTOS = 150


def main(folder):
    cores = len(os.sched_getaffinity(0))
    (folder / "in").mkdir()
    for n in range(PHOTOS):
        shutil.copy(camera_jpeg(), folder / "in" / f"{n}.jpg")

    def timed(name, *flags):
        os.sync()
        command = [*GRAYPOINT, "correct", folder / "in", "-o", folder / name, "--caution", "0", *flags]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True)) / PHOTOS

    local = timed("local")
    with LocalCluster(n_workers=cores, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = timed("remote", "--scheduler", cluster.scheduler_address)
        resumed = timed("remote", "--scheduler", cluster.scheduler_address)
    print(f"{cores} workers: {1000 * remote:.0f} ms a photo on Dask, {remote / local:.2f} times the local batch")
    print(f"a million photos: {remote * cores * 1e6 / 3600:.0f} core-hours")
    print(f"resuming the finished batch: {resumed * PHOTOS:.1f} s")
    sizes = [(folder / name / "0.jpg").stat().st_size / 1e6 for name in ("in", "remote")]
    print(f"a million photos: {sizes[0]:.1f} TB read, {sizes[1]:.1f} TB written")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
