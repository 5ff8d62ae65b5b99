// Takes SIZE THREADS. The threads share the work of adding up the Collatz path lengths of 1 to SIZE.
#include "threads_main.h"

static int64_t work(int first, int last) {
    int64_t total = 0;
    for (int start = first; start <= last; start++)
        for (int64_t n = start; n != 1; total++) n = n & 1 ? 3 * n + 1 : n >> 1;
    return total;
}
