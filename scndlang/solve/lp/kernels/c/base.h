/* What all parts share: working memory, sparse matrices and sparse vectors. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

#define NONE (-1)
#define TINY 1e-14 /* a computed entry below this is rounding */

/* The same numbers as `Ending` in simplex.py. */
typedef enum { OPTIMAL, INFEASIBLE, PAUSED, NEEDS_MEMORY, FAILED } Ending;

/* The caller's buffer, handed out piece by piece. Check `is_overdrawn` before touching a piece. */
typedef struct {
    char *start;
    int64_t size;
    int64_t used;
} Memory;

static inline void *take_bytes(Memory *memory, int64_t bytes) {
    char *piece = memory->start + (memory->used < memory->size ? memory->used : 0);
    memory->used += (bytes + 63) / 64 * 64;
    return piece;
}

#define TAKE(memory, type, count) ((type *)take_bytes(memory, (int64_t)sizeof(type) * (count)))

static inline bool is_overdrawn(const Memory *memory) { return memory->used > memory->size; }

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

/* Lines, which are columns or rows, end to end. */
typedef struct {
    int *start;
    int *index;
    double *value;
} Sparse;

#define EACH_ENTRY(e, sparse, line) \
    for (int e = (sparse).start[line], e##_end = (sparse).start[(line) + 1]; e < e##_end; e++)

static inline Sparse take_sparse(Memory *memory, int lines, int64_t entries) {
    return (Sparse){TAKE(memory, int, lines + 2), TAKE(memory, int, entries), TAKE(memory, double, entries)};
}

/* Writes the lines from `first` up to `end` crosswise, into `count` lines. */
static inline void transpose(Sparse from, int first, int end, Sparse to, int count) {
    memset(to.start, 0, sizeof(int) * (count + 2));
    for (int e = from.start[first]; e < from.start[end]; e++) to.start[from.index[e] + 2]++;
    for (int line = 0; line < count; line++) to.start[line + 2] += to.start[line + 1];
    for (int line = first; line < end; line++) {
        EACH_ENTRY(e, from, line) {
            int at = to.start[from.index[e] + 1]++;
            to.index[at] = line;
            to.value[at] = from.value[e];
        }
    }
}

/* A solve takes its entries from `marks`, a bit for each, and leaves them listed in `index`. */
typedef struct {
    double *value;
    uint64_t *marks;
    int *index;
    int count;
} Vector;

static inline int words_for(int bits) { return (bits + 63) / 64; }
static inline void mark(uint64_t *marks, int at) { marks[at >> 6] |= (uint64_t)1 << (at & 63); }
static inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }

static inline Vector take_vector(Memory *memory, int size) {
    return (Vector){TAKE(memory, double, size), TAKE(memory, uint64_t, words_for(size)), TAKE(memory, int, size), 0};
}

static inline void zero_vector(Vector *vector, int size) {
    memset(vector->value, 0, sizeof(double) * size);
    memset(vector->marks, 0, sizeof(uint64_t) * words_for(size));
    vector->count = 0;
}

static inline void add_entry(Vector *vector, int at, double value) {
    vector->value[at] += value;
    mark(vector->marks, at);
}

static inline void clear_vector(Vector *vector) {
    for (int k = 0; k < vector->count; k++) vector->value[vector->index[k]] = 0;
    vector->count = 0;
}
