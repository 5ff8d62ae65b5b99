// The driver of a C workload, which includes this file and defines run.
// Takes SIZE [ROUNDS]; prints each round's nanoseconds on standard error and the answer on standard output.
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

// A 32-bit xorshift generator that gives the same numbers in every language of the comparison.
typedef struct { uint32_t state; } Dice;

static inline Dice new_dice(void) { return (Dice){19980206}; }

static inline int roll(Dice *dice, int sides) {
    uint32_t x = dice->state;
    x ^= x << 13;
    x ^= x >> 17;
    x ^= x << 5;
    dice->state = x;
    return (int)(x >> 1) % sides;
}

// Kept out of main, which gcc optimises for size, and opaque, so that no round is merged with another.
__attribute__((noipa, hot)) static int64_t run(int size);

static int64_t nano_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fprintf(stderr, "usage: %s SIZE [ROUNDS]\n", argv[0]);
        return 2;
    }
    int size = atoi(argv[1]);
    int rounds = argc > 2 ? atoi(argv[2]) : 1;
    int64_t answer = 0;
    for (int round = 0; round < rounds; round++) {
        int64_t start = nano_time();
        answer = run(size);
        fprintf(stderr, "%" PRId64 "\n", nano_time() - start);
    }
    printf("%" PRId64 "\n", answer);
    return 0;
}
