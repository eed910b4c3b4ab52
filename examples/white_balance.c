/* graypoint's second half, M phi, on RGBA bytes. As a program, it corrects raw frames from standard input:
 *
 *   cc -O3 -march=native white_balance.c -o white_balance
 *   ffmpeg -i in.mp4 -f rawvideo -pix_fmt rgba - | ./white_balance THE 33 NUMBERS OF `matrix` > out.rgba
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* `matrix` is the model's output of that name, row by row. Alpha stays as it is. */
void white_balance(uint8_t *restrict rgba, size_t pixels, const float *restrict matrix) {
    for (size_t at = 0; at < 4 * pixels; at += 4) {
        const float r = rgba[at] * (1 / 255.f), g = rgba[at + 1] * (1 / 255.f), b = rgba[at + 2] * (1 / 255.f);
        const float phi[10] = {r, g, b, r * g, r * b, g * b, r * r, g * g, b * b, r * g * b};
        for (int channel = 0; channel < 3; channel++) {
            float sum = matrix[11 * channel + 10];
            for (int term = 0; term < 10; term++) sum += matrix[11 * channel + term] * phi[term];
            const int level = (int)(255 * sum + 0.5f);
            rgba[at + channel] = level < 0 ? 0 : level > 255 ? 255 : level;
        }
    }
}

int main(int count, char **arguments) {
    static uint8_t rgba[4 * 16384];
    float matrix[33];
    if (count != 34) {
        fprintf(stderr, "usage: %s followed by the 33 numbers of the matrix\n", arguments[0]);
        return 2;
    }
    for (int at = 0; at < 33; at++) matrix[at] = strtof(arguments[at + 1], NULL);
    for (size_t pixels; (pixels = fread(rgba, 4, sizeof rgba / 4, stdin)) > 0;) {
        white_balance(rgba, pixels, matrix);
        if (fwrite(rgba, 4, pixels, stdout) != pixels) return 1;
    }
    return 0;
}
