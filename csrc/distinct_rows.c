/* Finds identical short rows, such as pixels, with an open-addressing hash table. */
#include <stdlib.h>
#include <string.h>

#include "copulakit.h"

#define FIRST_TABLE_BITS 16
#define GOLDEN_RATIO_BITS 0x9E3779B97F4A7C15u

typedef struct {
    uint64_t key;
    int64_t number; /* the distinct row's number plus 1; 0 marks a free slot */
} slot;

static uint64_t pack(const uint8_t *row, int64_t row_bytes)
{
    uint64_t key = 0;
    for (int64_t b = 0; b < row_bytes; b++) key = key << 8 | row[b];
    return key;
}

static slot *find(slot *table, int bits, uint64_t key)
{
    const uint64_t mask = ((uint64_t)1 << bits) - 1;
    uint64_t at = (key ^ key >> 32) * GOLDEN_RATIO_BITS >> (64 - bits);
    while (table[at].number != 0 && table[at].key != key) at = (at + 1) & mask;
    return table + at;
}

/* Frees `table` and returns one twice as large with the same entries, or NULL. */
static slot *grow(slot *table, int bits)
{
    slot *larger = calloc((size_t)2 << bits, sizeof(slot));
    for (int64_t i = 0; larger != NULL && i < (int64_t)1 << bits; i++) {
        if (table[i].number != 0) *find(larger, bits + 1, table[i].key) = table[i];
    }
    free(table);
    return larger;
}

ck_status ck_distinct_rows(const uint8_t *rows, int64_t n, int64_t row_bytes, int32_t *inverse,
                           uint8_t *distinct, int64_t *n_distinct)
{
    if (row_bytes < 1 || row_bytes > 8 || n > INT32_MAX) return CK_INVALID;
    int bits = FIRST_TABLE_BITS;
    slot *table = calloc((size_t)1 << bits, sizeof(slot));
    int64_t count = 0;

    for (int64_t i = 0; table != NULL && i < n; i++) {
        const uint8_t *row = rows + i * row_bytes;
        const uint64_t key = pack(row, row_bytes);
        slot *found = find(table, bits, key);
        if (found->number == 0) {
            memcpy(distinct + count * row_bytes, row, (size_t)row_bytes);
            *found = (slot){key, ++count};
        }
        inverse[i] = (int32_t)(found->number - 1);
        if (2 * count > (int64_t)1 << bits) table = grow(table, bits++);
    }
    if (table == NULL) return CK_NO_MEMORY;
    free(table);
    *n_distinct = count;
    return CK_OK;
}
