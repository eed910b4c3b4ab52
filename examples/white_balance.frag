#version 300 es
// graypoint's second half, M phi and the map, for WebGL 2 and OpenGL ES 3. The picture is sRGB, with alpha that is not premultiplied.
precision highp float;

uniform sampler2D picture;
uniform vec3 columns[11]; // of the model's `matrix`: columns[k] is (matrix[0][k], matrix[1][k], matrix[2][k])
uniform vec4 map[128]; // the model's `map`, in its own order. Left unset it is all zeros, and changes nothing
in vec2 place; // from the top left of the picture, 0 to 1
out vec4 colour;

vec2 warmthAndTint(ivec2 cell) {
  int at = 16 * cell.y + cell.x;
  return vec2(map[at / 4][at % 4], map[64 + at / 4][at % 4]);
}

vec3 shift() {
  vec2 at = clamp(16.0 * place - 0.5, 0.0, 15.0);
  ivec2 cell = min(ivec2(at), 14);
  vec2 share = at - vec2(cell);
  vec2 above = mix(warmthAndTint(cell), warmthAndTint(cell + ivec2(1, 0)), share.x);
  vec2 below = mix(warmthAndTint(cell + ivec2(0, 1)), warmthAndTint(cell + ivec2(1, 1)), share.x);
  return mat2x3(0.4, 0.0, -0.4, 0.2, -0.15, 0.2) * mix(above, below, share.y);
}

void main() {
  vec4 pixel = texture(picture, place);
  vec3 c = pixel.rgb;
  vec3 corrected = mat3(columns[0], columns[1], columns[2]) * c
    + mat3(columns[3], columns[4], columns[5]) * (c.rrg * c.gbb)
    + mat3(columns[6], columns[7], columns[8]) * (c * c)
    + columns[9] * (c.r * c.g * c.b)
    + columns[10];
  corrected = clamp(corrected, 0.0, 1.0);
  colour = vec4(corrected + shift() * corrected * (1.0 - corrected), pixel.a);
}
