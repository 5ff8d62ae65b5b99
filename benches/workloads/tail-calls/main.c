// A scanner whose three states call one another in tail position reads SIZE symbols from a circular tape.
// Symbols below 10 are digits, those below 26 letters, and the rest blanks. At -O2 gcc turns the calls into jumps.
#include "bench.h"

static uint32_t between(const int *tape, int left, uint32_t hash);

static uint32_t in_number(const int *tape, int left, uint32_t hash, uint32_t value) {
    int symbol = tape[left & 255];
    if (left > 0 && symbol < 10) return in_number(tape, left - 1, hash, value * 10 + symbol);
    return between(tape, left, hash * 31 + value);
}

static uint32_t in_word(const int *tape, int left, uint32_t hash, uint32_t length) {
    if (left > 0 && tape[left & 255] < 26) return in_word(tape, left - 1, hash, length + 1);
    return between(tape, left, hash ^ length);
}

static uint32_t between(const int *tape, int left, uint32_t hash) {
    if (left == 0) return hash;
    int symbol = tape[left & 255];
    if (symbol < 10) return in_number(tape, left - 1, hash, symbol);
    if (symbol < 26) return in_word(tape, left - 1, hash, 1);
    return between(tape, left - 1, hash);
}

static int64_t run(int size) {
    Dice dice = new_dice();
    int tape[256];
    for (int i = 0; i < 256; i++) tape[i] = roll(&dice, 40);
    return (int32_t)between(tape, size, 0);
}
