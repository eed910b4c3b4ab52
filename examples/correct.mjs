// npm install; node correct.mjs model.onnx photo.jpg corrected.jpg [R G B]
import { readFileSync, writeFileSync } from "node:fs";
import jpeg from "jpeg-js";
import * as ort from "onnxruntime-web";

const [model, photo, output, ...picked] = process.argv.slice(2);
const { width, height, data } = jpeg.decode(readFileSync(photo), { formatAsRGBA: false, useTArray: true });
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
