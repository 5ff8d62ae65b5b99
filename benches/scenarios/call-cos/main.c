// Adds up SIZE results of the C library's cos.
#include "bench.h"
#include <math.h>

static int64_t run(int size) {
    double sum = 0.0;
    for (int i = 1; i <= size; i++) sum += cos((i & 1023) * 0.001);
    return (int64_t)sum;
}
