/* Finds identical rows, such as pixels, with an open-addressing hash table. */
#include <stdlib.h>
#include <string.h>

#include "parallel.h"

#define FIRST_TABLE_BITS 10
#define GOLDEN_RATIO_BITS 0x9E3779B97F4A7C15u
/* A row of up to this many bytes is its own tag. Longer rows with equal tags are compared. */
#define TAG_BYTES 4
#define ROWS_PER_BATCH 64

typedef struct {
    uint32_t tag;
    int32_t number; /* the distinct row's number plus 1; 0 marks a free slot */
} slot;

static inline uint32_t tag_of(const uint8_t *row, const int64_t row_bytes)
{
    uint64_t key = 0;
    int64_t at = 0;
    for (uint64_t word; at + 8 <= row_bytes; at += 8) {
        memcpy(&word, row + at, 8);
        key = (key ^ word) * GOLDEN_RATIO_BITS;
        key ^= key >> 29;
    }
    for (; at < row_bytes; at++) key = (key << 8 | key >> 56) ^ row[at];
    return (uint32_t)(row_bytes <= TAG_BYTES ? key : key * GOLDEN_RATIO_BITS >> 32);
}

static inline uint64_t home_of(uint32_t tag, int bits)
{
    return tag * GOLDEN_RATIO_BITS >> (64 - bits);
}

/* Frees `table` and returns one twice as large with the same entries, or NULL. */
static slot *grow(slot *table, int bits)
{
    const uint64_t mask = ((uint64_t)2 << bits) - 1;
    slot *larger = calloc(mask + 1, sizeof(slot));
    for (int64_t i = 0; larger != NULL && i < (int64_t)1 << bits; i++) {
        if (table[i].number == 0) continue;
        uint64_t at = home_of(table[i].tag, bits + 1);
        while (larger[at].number != 0) at = (at + 1) & mask;
        larger[at] = table[i];
    }
    free(table);
    return larger;
}

static inline __attribute__((always_inline)) ck_status
number_rows(const uint8_t *rows, int64_t n, const int64_t row_bytes, int32_t *inverse,
            uint8_t *distinct, int64_t *n_distinct)
{
    int bits = FIRST_TABLE_BITS;
    slot *table = calloc((size_t)1 << bits, sizeof(slot));
    int32_t count = 0;

    for (int64_t start = 0; table != NULL && start < n; start += ROWS_PER_BATCH) {
        const int64_t size = min_index(ROWS_PER_BATCH, n - start);
        const uint64_t mask = ((uint64_t)1 << bits) - 1;
        /* Asking for a batch's slots at once lets their cache misses overlap. */
        uint32_t tags[ROWS_PER_BATCH];
        for (int64_t i = 0; i < size; i++) {
            tags[i] = tag_of(rows + (start + i) * row_bytes, row_bytes);
            __builtin_prefetch(table + home_of(tags[i], bits));
        }
        for (int64_t i = 0; i < size; i++) {
            const uint8_t *row = rows + (start + i) * row_bytes;
            uint64_t at = home_of(tags[i], bits);
            for (; table[at].number != 0; at = (at + 1) & mask) {
                if (table[at].tag != tags[i]) continue;
                const uint8_t *known = distinct + (table[at].number - 1) * row_bytes;
                if (row_bytes <= TAG_BYTES || memcmp(row, known, (size_t)row_bytes) == 0) break;
            }
            if (table[at].number == 0) {
                memcpy(distinct + count * row_bytes, row, (size_t)row_bytes);
                table[at] = (slot){tags[i], ++count};
            }
            inverse[start + i] = table[at].number - 1;
        }
        if (2 * (int64_t)count > (int64_t)1 << bits) table = grow(table, bits++);
    }
    if (table == NULL) return CK_NO_MEMORY;
    free(table);
    *n_distinct = count;
    return CK_OK;
}

ck_status ck_distinct_rows(const uint8_t *rows, int64_t n, int64_t row_bytes, int32_t *inverse,
                           uint8_t *distinct, int64_t *n_distinct)
{
    if (row_bytes < 1 || n > INT32_MAX) return CK_INVALID;
    /* A constant width unrolls the loops for 8-bit colour. */
    if (row_bytes == 3) return number_rows(rows, n, 3, inverse, distinct, n_distinct);
    return number_rows(rows, n, row_bytes, inverse, distinct, n_distinct);
}
