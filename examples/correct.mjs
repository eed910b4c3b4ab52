// Corrects a JPEG with an exported model. Run `npm install` first.
import { readFileSync, writeFileSync } from "node:fs";
import exifr from "exifr";
import jpeg from "jpeg-js";
import * as ort from "onnxruntime-web";

const [model, photo, output, ...picked] = process.argv.slice(2);
if (!output || ![0, 3].includes(picked.length)) {
  console.error("usage: node correct.mjs model.onnx photo.jpg corrected.jpg [R G B]");
  process.exit(2);
}

// The picture as a viewer shows it, since the output gets no EXIF.
function upright(stored, orientation = 1) {
  const turned = orientation >= 5;
  const [width, height] = turned ? [stored.height, stored.width] : [stored.width, stored.height];
  const [flipX, flipY] = [[2, 3, 6, 7], [3, 4, 7, 8]].map((flipping) => flipping.includes(orientation));
  const data = stored.data.map((_, i) => {
    const [column, row] = [Math.floor(i / 3) % width, Math.floor(i / 3 / width)];
    const [x, y] = [flipX ? width - 1 - column : column, flipY ? height - 1 - row : row];
    return stored.data[3 * (turned ? x * stored.width + y : y * stored.width + x) + (i % 3)];
  });
  return { width, height, data };
}

const file = readFileSync(photo);
const stored = jpeg.decode(file, { formatAsRGBA: false, useTArray: true, maxMemoryUsageInMB: 2048 });
const { width, height, data } = upright(stored, await exifr.orientation(file));
const cast = picked.length ? picked.map((level) => level / 255) : [0, 0, 0]; // all zeros is auto

ort.env.wasm.numThreads = 1;
const session = await ort.InferenceSession.create(readFileSync(model));
const { corrected } = await session.run({
  image: new ort.Tensor("uint8", data, [height, width, 3]),
  cast: new ort.Tensor("float32", cast, [3]),
});

const rgb = corrected.data;
const rgba = new Uint8Array(width * height * 4).map((_, i) => (i % 4 === 3 ? 255 : rgb[i - (i >> 2)]));
writeFileSync(output, jpeg.encode({ width, height, data: rgba }, 95).data);
