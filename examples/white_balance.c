/* graypoint's second half, M phi and the map, on RGBA bytes. As a program, it corrects raw frames from standard input:
 *
 *   cc -O3 -march=native white_balance.c -o white_balance
 *   ffmpeg -i in.mp4 -f rawvideo -pix_fmt rgba - | ./white_balance THE 33 NUMBERS OF `matrix` > out.rgba
 *
 * For a map, add the frames' width and height, and then the 512 numbers of `map`.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 16, MATRIX_NUMBERS = 33, MAP_NUMBERS = 2 * SIDE * SIDE };

static inline float clamped(float value, float high) { return value < 0 ? 0 : value > high ? high : value; }

/* `shifts` has one number for each channel. */
static inline void correct_pixel(uint8_t *restrict rgba, const float *restrict matrix, const float *restrict shifts) {
    const float r = rgba[0] * (1 / 255.f), g = rgba[1] * (1 / 255.f), b = rgba[2] * (1 / 255.f);
    const float phi[10] = {r, g, b, r * g, r * b, g * b, r * r, g * g, b * b, r * g * b};
    for (int channel = 0; channel < 3; channel++) {
        float sum = matrix[11 * channel + 10];
        for (int term = 0; term < 10; term++) sum += matrix[11 * channel + term] * phi[term];
        if (shifts) {
            sum = clamped(sum, 1);
            sum += shifts[channel] * sum * (1 - sum);
        }
        const int level = (int)(255 * sum + 0.5f);
        rgba[channel] = level < 0 ? 0 : level > 255 ? 255 : level;
    }
}

/* `matrix` is the model's output of that name, row by row. Alpha stays as it is. */
void white_balance(uint8_t *restrict rgba, size_t pixels, const float *restrict matrix) {
    for (size_t at = 0; at < pixels; at++) correct_pixel(rgba + 4 * at, matrix, NULL);
}

/* The value at one of `length` pixels, between 16 cells that lie `step` apart. */
static inline float enlarged(const float *cells, int step, size_t pixel, size_t length) {
    const float place = clamped((pixel + 0.5f) * SIDE / length - 0.5f, SIDE - 1);
    const int cell = place < SIDE - 2 ? (int)place : SIDE - 2;
    return cells[cell * step] + (place - cell) * (cells[(cell + 1) * step] - cells[cell * step]);
}

/* The same for a whole frame, with the model's output `map`. */
void white_balance_with_map(uint8_t *rgba, size_t width, size_t height, const float *matrix, const float *map) {
    for (size_t y = 0; y < height; y++) {
        float warmths[SIDE], tints[SIDE];
        for (int cell = 0; cell < SIDE; cell++) {
            warmths[cell] = enlarged(map + cell, SIDE, y, height);
            tints[cell] = enlarged(map + SIDE * SIDE + cell, SIDE, y, height);
        }
        for (size_t x = 0; x < width; x++) {
            const float warmth = enlarged(warmths, 1, x, width), tint = enlarged(tints, 1, x, width);
            const float shifts[3] = {0.4f * warmth + 0.2f * tint, -0.15f * tint, -0.4f * warmth + 0.2f * tint};
            correct_pixel(rgba + 4 * (y * width + x), matrix, shifts);
        }
    }
}

int main(int count, char **arguments) {
    float matrix[MATRIX_NUMBERS], map[MAP_NUMBERS];
    const int has_map = count == 1 + MATRIX_NUMBERS + 2 + MAP_NUMBERS;
    if (count != 1 + MATRIX_NUMBERS && !has_map) {
        fprintf(stderr, "usage: %s, the matrix's 33 numbers, and perhaps width, height and the map's 512\n", arguments[0]);
        return 2;
    }
    for (int at = 0; at < MATRIX_NUMBERS; at++) matrix[at] = strtof(*++arguments, NULL);
    const size_t width = has_map ? strtoul(*++arguments, NULL, 10) : 16384;
    const size_t height = has_map ? strtoul(*++arguments, NULL, 10) : 1;
    for (int at = 0; has_map && at < MAP_NUMBERS; at++) map[at] = strtof(*++arguments, NULL);

    uint8_t *rgba = calloc(width * height, 4);
    if (!rgba) return 1;
    for (size_t pixels; (pixels = fread(rgba, 4, width * height, stdin)) > 0;) {
        if (has_map) white_balance_with_map(rgba, width, height, matrix, map);
        else white_balance(rgba, pixels, matrix);
        if (fwrite(rgba, 4, pixels, stdout) != pixels) return 1;
    }
    free(rgba);
    return 0;
}
