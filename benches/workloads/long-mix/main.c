// A generator feeds SIZE 64-bit words to four hashers in turn. All of them keep full-width state in slots.
#include "bench.h"

typedef struct { uint64_t a, b, counter; } Generator;
typedef struct { uint64_t state; } Hasher;

static uint64_t next(Generator *generator) {
    uint64_t word = generator->a + generator->b;
    generator->counter += 0x9E3779B97F4A7C15u;
    generator->a = generator->b ^ generator->b >> 13 ^ generator->counter;
    generator->b = word << 27 | word >> 37;
    return word;
}

static void absorb(Hasher *hasher, uint64_t word) {
    uint64_t mixed = (hasher->state ^ word) * 0xC6A3B1E957D2408Fu;
    hasher->state = mixed ^ mixed >> 29;
}

static int64_t run(int size) {
    Generator generator = {1, 2, 3};
    Hasher hashers[4] = {0};
    for (int i = 0; i < size; i++) absorb(&hashers[i & 3], next(&generator));
    uint64_t all = 0;
    for (int i = 0; i < 4; i++) all ^= hashers[i].state;
    return (int64_t)all;
}
