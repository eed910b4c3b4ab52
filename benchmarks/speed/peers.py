"""What graypoint is timed against: python peers.py opencv|codec QUALITY SAMPLING OUTPUT PHOTO..."""

import sys
from pathlib import Path

peer, quality, sampling, output, *photos = sys.argv[1:]
if peer == "opencv":
    import cv2

    cv2.setNumThreads(1)
    balancer = cv2.xphoto.createGrayworldWB()
    factor = getattr(cv2, f"IMWRITE_JPEG_SAMPLING_FACTOR_{sampling}")
    settings = {
        ".jpg": [cv2.IMWRITE_JPEG_QUALITY, int(quality), cv2.IMWRITE_JPEG_SAMPLING_FACTOR, factor],
        ".png": [],  # its default, which is its fastest compression
        ".tif": [cv2.IMWRITE_TIFF_COMPRESSION, cv2.IMWRITE_TIFF_COMPRESSION_NONE],
    }
    for photo in map(Path, photos):
        pixels = balancer.balanceWhite(cv2.imread(photo, cv2.IMREAD_UNCHANGED))
        cv2.imwrite(Path(output, photo.name), pixels, settings[photo.suffix])
else:
    import pillow_heif

    for photo in map(Path, photos):
        picture = pillow_heif.open_heif(photo)
        tiles = {"tile_size": 512} if sampling == "tiles" else {}
        picture.save(Path(output, photo.name), quality=int(quality), enc_params={"preset": "ultrafast"}, **tiles)
