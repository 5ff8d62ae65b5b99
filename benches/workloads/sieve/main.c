// The sieve of Eratosthenes counts the primes up to each multiple of 1,000, SIZE times.
#include "bench.h"

static int primes_up_to(int limit) {
    uint8_t *composite = calloc(limit + 1, 1);
    int primes = 0;
    for (int n = 2; n <= limit; n++) {
        if (composite[n]) continue;
        primes++;
        for (int multiple = n + n; multiple <= limit; multiple += n) composite[multiple] = 1;
    }
    free(composite);
    return primes;
}

static int64_t run(int size) {
    int64_t total = 0;
    for (int i = 1; i <= size; i++) total += primes_up_to(i * 1000);
    return total;
}
