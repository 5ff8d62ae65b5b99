// Flips pancakes for the first SIZE permutations of eleven, in lexicographic order from the middle of the range.
// The answer holds the total number of flips and the most that one stack took.
#include "bench.h"

enum { COUNT = 11 };

static inline void swap(int *items, int i, int j) {
    int item = items[i];
    items[i] = items[j];
    items[j] = item;
}

static inline void reverse(int *items, int low, int high) {
    while (low < high) swap(items, low++, high--);
}

static void advance(int *order) {
    int pivot = COUNT - 2, larger = COUNT - 1;
    while (order[pivot] > order[pivot + 1]) pivot--;
    while (order[larger] < order[pivot]) larger--;
    swap(order, pivot, larger);
    reverse(order, pivot + 1, COUNT - 1);
}

static int64_t run(int size) {
    int order[COUNT], stack[COUNT], most = 0;
    int64_t total = 0;
    for (int i = 0; i < COUNT; i++) order[i] = (i + 5) % COUNT;
    for (int step = 0; step < size; step++) {
        for (int i = 0; i < COUNT; i++) stack[i] = order[i];
        int flips = 0;
        for (; stack[0] != 0; flips++) reverse(stack, 0, stack[0]);
        total += flips;
        if (flips > most) most = flips;
        advance(order);
    }
    return total * 100 + most;
}
