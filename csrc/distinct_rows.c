/* Finds identical rows, such as pixels: with a bit for every possible row, or a hash table. */
#include <stdlib.h>
#include <string.h>

#include "parallel.h"

#define FIRST_TABLE_BITS 10
#define GOLDEN_RATIO_BITS 0x9E3779B97F4A7C15u
/* A row of up to this many bytes is its own tag. Longer rows with equal tags are compared. */
#define TAG_BYTES 4
#define ROWS_PER_BATCH 64
/* The bits of all 8-bit colours take 2 MB and stay in the cache, which a table of them does not. */
#define MOST_BITMAP_BYTES 3
#define MOST_BITS_PER_ROW 256

typedef struct {
    uint32_t tag;
    int32_t number; /* the distinct row's number plus 1; 0 marks a free slot */
} slot;

static inline uint32_t tag_of(const uint8_t *row, const int64_t row_bytes)
{
    uint64_t key = 0;
    int64_t at = 0;
    for (uint64_t part; at + 8 <= row_bytes; at += 8) {
        memcpy(&part, row + at, 8);
        key = (key ^ part) * GOLDEN_RATIO_BITS;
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

static ck_status number_by_hash(const uint8_t *rows, int64_t n, int64_t row_bytes, int32_t *inverse,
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

/* A word of bits lies beside the number of bits that are set before it. */
typedef struct {
    uint32_t bits;
    int32_t before;
} word;

static inline int32_t count_bits(uint32_t x)
{
    x -= x >> 1 & 0x55555555u;
    x = (x & 0x33333333u) + (x >> 2 & 0x33333333u);
    return (int32_t)(((x + (x >> 4)) & 0x0F0F0F0Fu) * 0x01010101u >> 24);
}

static inline __attribute__((always_inline)) ck_status
number_by_bitmap(const uint8_t *rows, int64_t n, const int64_t row_bytes, int32_t *inverse,
                 uint8_t *distinct, int64_t *n_distinct)
{
    const uint32_t n_words = 1u << (8 * row_bytes - 5);
    word *words = calloc(n_words, sizeof(word));
    if (words == NULL) return CK_NO_MEMORY;
    for (int64_t i = 0; i < n; i++) {
        const uint32_t tag = tag_of(rows + i * row_bytes, row_bytes);
        words[tag / 32].bits |= 1u << tag % 32;
        inverse[i] = (int32_t)tag;
    }
    int32_t count = 0;
    for (uint32_t at = 0; at < n_words; at++) {
        words[at].before = count;
        for (uint32_t left = words[at].bits; left != 0; left &= left - 1, count++) {
            const uint32_t tag = 32 * at + (uint32_t)__builtin_ctz(left);
            for (int64_t j = 0; j < row_bytes; j++) {
                *distinct++ = (uint8_t)(tag >> 8 * (row_bytes - 1 - j));
            }
        }
    }
    for (int64_t i = 0; i < n; i++) {
        const uint32_t tag = (uint32_t)inverse[i];
        const word own = words[tag / 32];
        inverse[i] = own.before + count_bits(own.bits & ((1u << tag % 32) - 1));
    }
    free(words);
    *n_distinct = count;
    return CK_OK;
}

ck_status ck_distinct_rows(const uint8_t *rows, int64_t n, int64_t row_bytes, int32_t *inverse,
                           uint8_t *distinct, int64_t *n_distinct)
{
    if (row_bytes < 1 || n > INT32_MAX) return CK_INVALID;
    if (row_bytes > MOST_BITMAP_BYTES || MOST_BITS_PER_ROW * n < (int64_t)1 << 8 * row_bytes) {
        return number_by_hash(rows, n, row_bytes, inverse, distinct, n_distinct);
    }
    /* A constant width unrolls the loops for 8-bit colour. */
    if (row_bytes == 3) return number_by_bitmap(rows, n, 3, inverse, distinct, n_distinct);
    return number_by_bitmap(rows, n, row_bytes, inverse, distinct, n_distinct);
}
