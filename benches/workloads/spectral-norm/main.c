// Power iteration finds the spectral norm of a SIZE by SIZE matrix whose entries are computed on demand.
#include "bench.h"
#include <math.h>

static double entry(int i, int j) { return 1.0 / ((i + j) * (i + j + 1) / 2 + i + 1); }

static inline void product(int n, const double *v, bool transposed, double *out) {
    for (int i = 0; i < n; i++) {
        double sum = 0.0;
        for (int j = 0; j < n; j++) sum += (transposed ? entry(j, i) : entry(i, j)) * v[j];
        out[i] = sum;
    }
}

static double dot(int n, const double *a, const double *b) {
    double sum = 0.0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static int64_t run(int size) {
    double *v = malloc(3 * size * sizeof(double)), *previous = v + size, *image = previous + size;
    for (int i = 0; i < size; i++) v[i] = 1.0;
    for (int step = 0; step < 16; step++) {
        memcpy(previous, v, size * sizeof(double));
        product(size, v, false, image);
        product(size, image, true, v);
    }
    double ratio = dot(size, v, previous) / dot(size, previous, previous);
    free(v);
    return (int64_t)(sqrt(ratio) * 1e15);
}
