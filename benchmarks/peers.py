"""What graypoint is timed against: python peers.py opencv|codec|numpy QUALITY SAMPLING OUTPUT PHOTO..."""

import sys
from pathlib import Path

peer, quality, sampling, output, *photos = sys.argv[1:]
if peer == "opencv":
    import cv2

    cv2.setNumThreads(1)  # one process runs on each core
    balancer = cv2.xphoto.createGrayworldWB()
    factor = getattr(cv2, f"IMWRITE_JPEG_SAMPLING_FACTOR_{sampling}")
    for photo in photos:
        settings = [cv2.IMWRITE_JPEG_QUALITY, int(quality), cv2.IMWRITE_JPEG_SAMPLING_FACTOR, factor]
        cv2.imwrite(f"{output}/{Path(photo).name}", balancer.balanceWhite(cv2.imread(photo)), settings)
else:
    import simplejpeg

    if peer == "numpy":
        from graypoint.export import reference
        from graypoint.export.parameters import read_parameters

        model = read_parameters("gray-world")
    for photo in map(Path, photos):
        pixels = simplejpeg.decode_jpeg(photo.read_bytes())
        if peer == "numpy":
            matrix = reference.find_matrix(model, pixels)
            rows = 13_000_000 // pixels.shape[1]  # all of φ for 120 megapixels would take over 20 GB
            for top in range(0, len(pixels), rows):
                pixels[top : top + rows] = reference.apply_matrix(pixels[top : top + rows], matrix)
        Path(output, photo.name).write_bytes(simplejpeg.encode_jpeg(pixels, int(quality), "RGB", sampling, False))
