// The model's first half runs on the CPU and gives 33 numbers and a map. A shader applies them to every frame.
import { estimate as run, factsOf, openModel, smallCopy } from "./estimate.mjs";
import exifr from "./node_modules/exifr/dist/full.esm.mjs";
import * as ort from "./node_modules/onnxruntime-web/dist/ort.wasm.min.mjs";

const AUTO = [0, 0, 0];
const VIDEO_SIDE = 256; // the estimate needs no more of a frame
const ESTIMATE_EVERY_MS = 200;
const SMOOTHING_MS = 700; // the time constant with which a video's matrix follows the estimates
const VERTICES = `#version 300 es
out vec2 place;
void main() {
  place = vec2(gl_VertexID & 1, gl_VertexID >> 1);
  gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}`;

const canvas = document.querySelector("canvas");
const status = document.querySelector("[role=status]");
const HINT = status.textContent;
const gl = canvas.getContext("webgl2", { premultipliedAlpha: false, preserveDrawingBuffer: true });
const model = fetch("estimate.onnx").then(async (answer) => openModel(ort, new Uint8Array(await answer.arrayBuffer())));
const program = linkProgram();
let source = null; // an ImageBitmap, or a <video>
let facts = {};
let cast = AUTO;
let wanted = null; // the matrix, and then the map
let shown = null;
let queue = Promise.resolve();

// One task at a time, as a session takes one run at a time.
const inTurn = (task) => (queue = queue.then(task).catch((error) => (status.textContent = error.message)));

async function linkProgram() {
  const linked = gl.createProgram();
  for (const [kind, code] of [[gl.VERTEX_SHADER, VERTICES], [gl.FRAGMENT_SHADER, await (await fetch("white_balance.frag")).text()]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, code);
    gl.compileShader(shader);
    gl.attachShader(linked, shader);
  }
  gl.linkProgram(linked);
  gl.useProgram(linked);
  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
  for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
  return linked;
}

// The source at a size, or a box of it. What is transparent becomes black, which adds nothing to an estimate.
function pixelsOf(width, height, box = [0, 0, canvas.width, canvas.height]) {
  const context = new OffscreenCanvas(width, height).getContext("2d", { alpha: false, willReadFrequently: true });
  context.drawImage(source, ...box, 0, 0, width, height);
  const { data } = context.getImageData(0, 0, width, height);
  const rgb = new Uint8Array(3 * width * height);
  for (let at = 0; at < rgb.length; at++) rgb[at] = data[at + Math.floor(at / 3)];
  return rgb;
}

// A video's frame is scaled down. Of a photo, just the pixels that the model looks at are read.
function imageFor() {
  const { width, height } = canvas;
  if (source instanceof ImageBitmap) return smallCopy(ort, width, height, 3, (y) => pixelsOf(width, 1, [0, y, width, 1]));
  const [across, down] = [width, height].map((side) => Math.ceil(side * Math.min(1, VIDEO_SIDE / width)));
  return new ort.Tensor("uint8", pixelsOf(across, down), [down, across, 3]);
}

async function estimate() {
  const { matrix, map } = await run(ort, await model, imageFor(), { cast, ...facts });
  wanted = Float32Array.of(...matrix, ...map);
}

async function draw() {
  const columns = Float32Array.from({ length: 33 }, (_, at) => shown[11 * (at % 3) + Math.floor(at / 3)]);
  gl.uniform3fv(gl.getUniformLocation(await program, "columns"), columns);
  gl.uniform4fv(gl.getUniformLocation(await program, "map"), shown.subarray(33));
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, source);
  gl.viewport(0, 0, canvas.width, canvas.height);
  gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
}

// A new picture, or a pick, takes effect at once.
async function restart(newCast) {
  cast = newCast;
  await estimate();
  shown = wanted;
  await draw();
  canvas.dataset.cast = cast;
  status.textContent = HINT; // an earlier error no longer holds
}

function show(next, width, height, itsFacts = {}) {
  if (Math.max(width, height) > gl.getParameter(gl.MAX_TEXTURE_SIZE)) throw new Error("That is larger than this GPU takes. Scale it down.");
  for (const track of source?.srcObject?.getTracks() ?? []) track.stop();
  source?.pause?.();
  source = next;
  facts = itsFacts;
  Object.assign(canvas, { width, height });
  return restart(AUTO);
}

async function play(settings) {
  const video = Object.assign(document.createElement("video"), { muted: true, loop: true, playsInline: true }, settings);
  await video.play();
  await show(video, video.videoWidth, video.videoHeight);
  let [lastFrame, nextEstimate] = [performance.now(), 0];
  requestAnimationFrame(function frame(now) {
    if (source !== video) return;
    if (cast === AUTO && now > nextEstimate) {
      nextEstimate = Infinity;
      inTurn(estimate).then(() => (nextEstimate = now + ESTIMATE_EVERY_MS));
    }
    const share = 1 - Math.exp(Math.min(0, lastFrame - now) / SMOOTHING_MS);
    [shown, lastFrame] = [shown.map((value, at) => value + share * (wanted[at] - value)), now];
    draw();
    requestAnimationFrame(frame);
  });
}

async function open(file) {
  if (file.type.startsWith("video/")) return play({ src: URL.createObjectURL(file) });
  // The model knows only sRGB. Most phones write Display P3, which the browser converts for a canvas.
  const photo = await createImageBitmap(file, { premultiplyAlpha: "none" });
  return show(photo, photo.width, photo.height, await factsOf(exifr, await file.arrayBuffer()));
}

// The mean of 5×5 pixels, as graypoint takes it.
function pick({ offsetX, offsetY }) {
  const scale = canvas.width / canvas.clientWidth;
  const corner = [[offsetX, canvas.width], [offsetY, canvas.height]].map(([at, side]) => Math.max(0, Math.min(Math.floor(at * scale) - 2, side - 5)));
  const patch = pixelsOf(5, 5, [...corner, 5, 5]);
  return restart(AUTO.map((_, channel) => patch.reduce((sum, level, at) => sum + (at % 3 === channel ? level : 0), 0) / 25 / 255));
}

document.querySelector("input").onchange = ({ target: { files: [file] } }) => file && inTurn(() => open(file));
document.querySelector("#camera").onclick = () => inTurn(async () => play({ srcObject: await navigator.mediaDevices.getUserMedia({ video: true }) }));
document.querySelector("#auto").onclick = () => source && inTurn(() => restart(AUTO));
canvas.onclick = (event) => source && inTurn(() => pick(event));
