// Sorts SIZE records with a stable sort, by weight and then by district.
// C's qsort need not be stable, so this is the merge sort that the other libraries have.
#include "bench.h"

typedef struct { int number, district, weight; } Parcel;

static void sort(Parcel **items, Parcel **spare, int size, int (*compare)(const Parcel *, const Parcel *)) {
    if (size < 2) return;
    int half = size / 2, left = 0, right = half, out = 0;
    sort(items, spare, half, compare);
    sort(items + half, spare, size - half, compare);
    memcpy(spare, items, half * sizeof *items);
    while (left < half && right < size)
        items[out++] = compare(spare[left], items[right]) <= 0 ? spare[left++] : items[right++];
    while (left < half) items[out++] = spare[left++];
}

static int by_weight(const Parcel *a, const Parcel *b) { return a->weight - b->weight; }
static int by_district(const Parcel *a, const Parcel *b) { return a->district - b->district; }

static int64_t run(int size) {
    Dice dice = new_dice();
    Parcel *storage = malloc(size * sizeof *storage);
    Parcel **parcels = malloc(size * sizeof *parcels), **spare = malloc(size * sizeof *spare);
    for (int i = 0; i < size; i++) {
        parcels[i] = &storage[i];
        storage[i].number = i + 1;
        storage[i].district = roll(&dice, 500);
        storage[i].weight = roll(&dice, 100000);
    }
    sort(parcels, spare, size, by_weight);
    sort(parcels, spare, size, by_district);
    uint32_t hash = 0;
    for (int i = 0; i < size; i++) hash = hash * 31 + parcels[i]->number;
    free(spare);
    free(parcels);
    free(storage);
    return (int32_t)hash;
}
