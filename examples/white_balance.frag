#version 300 es
// graypoint's second half, M phi, for WebGL 2 and OpenGL ES 3. The picture is sRGB, with alpha that is not premultiplied.
precision highp float;

uniform sampler2D picture;
uniform vec3 columns[11]; // of the model's `matrix`: columns[k] is (matrix[0][k], matrix[1][k], matrix[2][k])
in vec2 place;
out vec4 colour;

void main() {
  vec4 pixel = texture(picture, place);
  vec3 c = pixel.rgb;
  vec3 corrected = mat3(columns[0], columns[1], columns[2]) * c
    + mat3(columns[3], columns[4], columns[5]) * (c.rrg * c.gbb)
    + mat3(columns[6], columns[7], columns[8]) * (c * c)
    + columns[9] * (c.r * c.g * c.b)
    + columns[10];
  colour = vec4(clamp(corrected, 0.0, 1.0), pixel.a);
}
