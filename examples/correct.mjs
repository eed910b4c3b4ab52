// Corrects a photo as graypoint does, with an exported model and nothing of graypoint. Run `npm install` first.
import { copyFileSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import exifr from "exifr";
import * as ort from "onnxruntime-web";
import sharp from "sharp";
import { estimate, factsOf, openModel, smallCopy } from "./estimate.mjs";

const SHIFTS = [[0.4, 0.2], [0, -0.15], [-0.4, 0.2]]; // of R, G and B, for the map's warmth and tint

// The map is enlarged bilinearly. This gives the cell before a pixel, and the share of the next one.
function cellAt(pixel, length) {
  const place = Math.min(Math.max(((pixel + 0.5) * 16) / length - 0.5, 0), 15);
  const cell = Math.min(Math.floor(place), 14);
  return [cell, place - cell];
}

// In place, so that a large photo needs little memory.
function apply(rgb, width, height, m, map) {
  const columns = Array.from({ length: width }, (_, x) => cellAt(x, width));
  for (let y = 0; y < height; y++) {
    const [row, down] = cellAt(y, height);
    const between = (at) => map[at + 16 * row] * (1 - down) + map[at + 16 * (row + 1)] * down;
    const shifts = SHIFTS.map(([warmth, tint]) => Float32Array.from({ length: 16 }, (_, cell) => warmth * between(cell) + tint * between(256 + cell)));
    for (let x = 0, at = 3 * y * width; x < width; x++, at += 3) {
      const r = rgb[at] / 255, g = rgb[at + 1] / 255, b = rgb[at + 2] / 255;
      const cell = columns[x][0], across = columns[x][1];
      for (let channel = 0, k = 0; channel < 3; channel++, k += 11) {
        const sum = m[k] * r + m[k + 1] * g + m[k + 2] * b + m[k + 3] * r * g + m[k + 4] * r * b + m[k + 5] * g * b
          + m[k + 6] * r * r + m[k + 7] * g * g + m[k + 8] * b * b + m[k + 9] * r * g * b + m[k + 10];
        const colour = Math.min(Math.max(sum, 0), 1);
        const shift = shifts[channel][cell] * (1 - across) + shifts[channel][cell + 1] * across;
        rgb[at + channel] = Math.round(255 * (colour + shift * colour * (1 - colour)));
      }
    }
  }
}

const [model, photo, output, ...picked] = process.argv.slice(2);
if (!output || ![0, 3].includes(picked.length)) {
  console.error("usage: node correct.mjs model.onnx photo.jpg corrected.jpg [R G B]");
  process.exit(2);
}

// The model knows only sRGB. Most phones write Display P3, which sharp converts as it reads.
const { data, info } = await sharp(photo).rotate().removeAlpha().toColourspace("srgb").raw().toBuffer({ resolveWithObject: true });
const { width, height } = info;
const image = smallCopy(ort, width, height, 3, (y) => data.subarray(3 * y * width));
const cast = picked.length ? picked.map((level) => level / 255) : [0, 0, 0]; // all zeros is auto

ort.env.wasm.numThreads = 1;
const session = await openModel(ort, readFileSync(model));
const { matrix, map, needsChange } = await estimate(ort, session, image, { cast, ...(await factsOf(exifr, readFileSync(photo))) });

if (!needsChange && extname(photo).toLowerCase() === extname(output).toLowerCase()) {
  copyFileSync(photo, output);
} else {
  apply(data, width, height, matrix, map);
  const jpeg = { quality: 95, chromaSubsampling: "4:4:4", optimiseCoding: false, force: false }; // optimising holds the whole picture twice
  await sharp(data, { raw: { width, height, channels: 3 } }).jpeg(jpeg).toFile(output);
}
