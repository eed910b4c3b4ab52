// The model's first half, for Node and for a browser. `ort` is onnxruntime-web, and `exifr` the library of that name.

// onnxruntime-web cannot set an input that has a default. So the defaults of these two get other names in the file.
export function openModel(ort, bytes) {
  const text = new TextDecoder("latin1").decode(bytes);
  for (const name of ["camera", "screenshot"]) {
    const at = text.indexOf(`B${String.fromCharCode(name.length)}${name}`);
    if (at >= 0) bytes[at + 2] = "_".charCodeAt(0);
  }
  return ort.InferenceSession.create(bytes, { logSeverityLevel: 3 });
}

// The inputs `camera` and `screenshot`, from a photo's bytes.
export async function factsOf(exifr, file) {
  const tags = (await exifr.parse(file, { xmp: true, userComment: true, translateValues: false, mergeOutput: false }).catch(() => null)) ?? {};
  const { ExposureTime = 0, FNumber = 0, ISO = 0, Flash = 0, WhiteBalance, UserComment } = tags.exif ?? {};
  const wasRebalanced = (tags.crs?.WhiteBalance ?? "As Shot") !== "As Shot"; // in Lightroom
  const comment = String.fromCharCode(...(tags.userComment?.slice(0, 99) ?? []));
  const isScreenshot = /screen ?shot/i.test(JSON.stringify([tags.ifd0?.Software, tags.ihdr?.Software, UserComment, comment]));
  return { camera: [ExposureTime, FNumber, ISO[0] ?? ISO, Flash, WhiteBalance === 0 && !wasRebalanced], screenshot: [isScreenshot ? 15 : 0] };
}

// The rows or columns that the model looks at. A copy of just these gives the same answer as the photo.
export function sampled(length) {
  const count = Math.min(length, 512);
  return Array.from({ length: count }, (_, band) => Math.floor((band * length + Math.floor((((band * 633) % 1024) * length) / 1024)) / count));
}

// `rowAt` gives a row of the upright sRGB picture, with so many `channels` to a pixel.
export function smallCopy(ort, width, height, channels, rowAt) {
  const rows = sampled(height);
  const columns = sampled(width);
  const rgb = new Uint8Array(3 * rows.length * columns.length);
  rows.forEach((y, number) => {
    const row = rowAt(y);
    columns.forEach((x, column) => rgb.set(row.subarray(channels * x, channels * x + 3), 3 * (number * columns.length + column)));
  });
  return new ort.Tensor("uint8", rgb, [rows.length, columns.length, 3]);
}

// `numbers` has `cast`, and the facts if any are known. A small model has no map, and always asks for a change.
export async function estimate(ort, session, image, numbers) {
  const all = { camera: [0, 0, 0, 0, 0], screenshot: [0], ...numbers };
  const feeds = { image };
  for (const name of session.inputNames.filter((each) => each in all)) feeds[name] = new ort.Tensor("float32", Float32Array.from(all[name]));
  const { matrix, map, needs_change } = await session.run(feeds);
  return { matrix: matrix.data, map: map?.data ?? new Float32Array(2 * 16 * 16), needsChange: needs_change?.data[0] !== 0 };
}
