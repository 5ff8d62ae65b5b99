// Sorts SIZE integers twice with a quicksort that takes a comparison function: by their low bits, then descending.
#include "bench.h"

static void sort(int *items, int first, int last, int (*compare)(int, int)) {
    if (first >= last) return;
    int pivot = items[(first + last) / 2], low = first, high = last;
    while (low <= high) {
        while (compare(items[low], pivot) < 0) low++;
        while (compare(items[high], pivot) > 0) high--;
        if (low <= high) {
            int item = items[low];
            items[low++] = items[high];
            items[high--] = item;
        }
    }
    sort(items, first, high, compare);
    sort(items, low, last, compare);
}

static int by_low_bits(int a, int b) { return (a & 0xFFFF) - (b & 0xFFFF); }
static int descending(int a, int b) { return b - a; }

static int32_t checksum(const int *items, int size) {
    uint32_t hash = 0;
    for (int i = 0; i < size; i++) hash = hash * 31 + items[i];
    return (int32_t)hash;
}

static int64_t run(int size) {
    Dice dice = new_dice();
    int *items = malloc(size * sizeof(int));
    for (int i = 0; i < size; i++) items[i] = roll(&dice, 1000000000);
    sort(items, 0, size - 1, by_low_bits);
    int64_t answer = checksum(items, size);
    sort(items, 0, size - 1, descending);
    answer += checksum(items, size);
    free(items);
    return answer;
}
