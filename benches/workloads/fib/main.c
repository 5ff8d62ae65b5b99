// The Fibonacci number of SIZE, by double recursion.
#include "bench.h"

static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

static int64_t run(int size) { return fib(size); }
