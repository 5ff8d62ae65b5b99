// Multiplies a SIZE by SIZE matrix eight times by another, row by row. The answer is the sum of the entries, scaled.
#include "bench.h"

static double *random_matrix(int n, Dice *dice) {
    double *matrix = malloc(n * n * sizeof(double));
    for (int i = 0; i < n * n; i++) matrix[i] = (double)roll(dice, 2000) / (1000 * n);
    return matrix;
}

static double *multiply(int n, const double *a, const double *b) {
    double *product = calloc(n * n, sizeof(double));
    for (int i = 0; i < n; i++) {
        double *restrict target = product + i * n;
        for (int k = 0; k < n; k++) {
            double factor = a[i * n + k];
            const double *source = b + k * n;
            for (int j = 0; j < n; j++) target[j] += factor * source[j];
        }
    }
    return product;
}

static int64_t run(int size) {
    Dice dice = new_dice();
    double *a = random_matrix(size, &dice);
    double *b = random_matrix(size, &dice);
    for (int step = 0; step < 8; step++) {
        double *product = multiply(size, a, b);
        free(a);
        a = product;
    }
    double sum = 0.0;
    for (int i = 0; i < size * size; i++) sum += a[i];
    free(a);
    free(b);
    return (int64_t)(sum * 1e12);
}
