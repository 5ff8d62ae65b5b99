// Adds up the escape times of a SIZE by SIZE grid over the Mandelbrot set.
#include "bench.h"

static int escape_time(double re, double im) {
    double x = 0.0, y = 0.0;
    int steps = 0;
    while (steps < 200 && x * x + y * y <= 4.0) {
        double next_x = x * x - y * y + re;
        y = 2.0 * x * y + im;
        x = next_x;
        steps++;
    }
    return steps;
}

static int64_t run(int size) {
    double pitch = 2.5 / size;
    int64_t total = 0;
    for (int row = 0; row < size; row++)
        for (int column = 0; column < size; column++) total += escape_time(column * pitch - 2.0, row * pitch - 1.25);
    return total;
}
