// Joins SIZE words from syllables and counts them in one dictionary, and as many numbers in another.
#include "bench.h"
#include "table.h"

// A growing table with linear probing. A count of zero marks a free bucket.
typedef struct { int key, count; } Bucket;
typedef struct { Bucket *buckets; int bits, size; } Histogram;

static Bucket *find(const Histogram *histogram, int key) {
    for (uint32_t at = key * 2654435761u >> (32 - histogram->bits);; at++) {
        Bucket *bucket = &histogram->buckets[at & ((1 << histogram->bits) - 1)];
        if (!bucket->count || bucket->key == key) return bucket;
    }
}

static void add(Histogram *histogram, int key) {
    Bucket *bucket = find(histogram, key);
    bucket->key = key;
    if (bucket->count++ || ++histogram->size * 2 < 1 << histogram->bits) return;
    Histogram small = *histogram;
    histogram->buckets = calloc(1 << ++histogram->bits, sizeof(Bucket));
    for (int i = 0; i < 1 << small.bits; i++)
        if (small.buckets[i].count) *find(histogram, small.buckets[i].key) = small.buckets[i];
    free(small.buckets);
}

static int64_t square(int64_t n) { return n * n; }

static int64_t run(int size) {
    static const char *const rimes[] = {"a", "e", "i", "o", "u", "an", "el", "ir", "os", "um"};
    char syllables[120][4];
    int lengths[120];
    for (int i = 0; i < 120; i++) lengths[i] = sprintf(syllables[i], "%c%.2s", "bdfgklmnprst"[i / 10], rimes[i % 10]);
    Dice dice = new_dice();
    Table words = {0};
    Histogram numbers = {calloc(8, sizeof(Bucket)), 3, 0};
    for (int i = 0; i < size; i++) {
        int first = roll(&dice, 120);
        int second = roll(&dice, 120);
        char word[8];
        memcpy(word, syllables[first], 4);
        memcpy(word + lengths[first], syllables[second], 4);
        table_entry(&words, word, lengths[first] + lengths[second])->count++;
        add(&numbers, first * second * 7919);
    }
    int64_t sum = words.size + numbers.size;
    for (uint32_t i = 0; i < words.capacity; i++) sum += square(words.entries[i].count);
    for (int i = 0; i < 1 << numbers.bits; i++) sum += square(numbers.buckets[i].count);
    table_free(&words);
    free(numbers.buckets);
    return sum;
}
