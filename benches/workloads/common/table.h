// A growing hash table with string keys and linear probing, for the C workloads that need a dictionary.
// Include it after bench.h. A zeroed Table is empty.

typedef struct {
    char *key;
    uint32_t hash;
    int length;
    union { int count; void *pointer; };
} Entry;

typedef struct { Entry *entries; uint32_t capacity, size; } Table;

static void table_grow(Table *table) {
    uint32_t capacity = table->capacity ? table->capacity * 2 : 8;
    Entry *entries = calloc(capacity, sizeof(Entry));
    for (uint32_t i = 0; i < table->capacity; i++) {
        if (!table->entries[i].key) continue;
        uint32_t at = table->entries[i].hash & (capacity - 1);
        while (entries[at].key) at = (at + 1) & (capacity - 1);
        entries[at] = table->entries[i];
    }
    free(table->entries);
    table->entries = entries;
    table->capacity = capacity;
}

// The entry for a key. A missing one is made, with a copy of the key and a zero value.
static Entry *table_entry(Table *table, const char *key, int length) {
    if (table->size * 4 >= table->capacity * 3) table_grow(table);
    uint32_t hash = 2166136261u;
    for (int i = 0; i < length; i++) hash = (hash ^ (unsigned char)key[i]) * 16777619u;
    for (uint32_t at = hash;; at++) {
        Entry *entry = &table->entries[at & (table->capacity - 1)];
        if (!entry->key) {
            entry->key = memcpy(malloc(length + 1), key, length);
            entry->hash = hash;
            entry->length = length;
            table->size++;
            return entry;
        }
        if (entry->hash == hash && entry->length == length && !memcmp(entry->key, key, length)) return entry;
    }
}

static void table_free(Table *table) {
    for (uint32_t i = 0; i < table->capacity; i++) free(table->entries[i].key);
    free(table->entries);
}
