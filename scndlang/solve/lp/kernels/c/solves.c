/* Solves with the factors, and updates them. Each solve visits only the entries that are marked. */
#include "factor.h"

static inline void subtract_line(Factors *f, Vector *x, Sparse sparse, int line, double times) {
    double *restrict value = x->value;
    uint64_t *restrict marks = x->marks;
    EACH_ENTRY(e, sparse, line) {
        value[sparse.index[e]] -= times * sparse.value[e];
        mark(marks, sparse.index[e]);
    }
    f->operations += 4 + sparse.start[line + 1] - sparse.start[line];
}

static inline double dot(const Vector *x, Sparse sparse, int line) {
    double sum = 0;
    EACH_ENTRY(e, sparse, line) sum += sparse.value[e] * x->value[sparse.index[e]];
    return sum;
}

/* Writes the marked entries, times a factor, as a line. */
static void note_line(const Vector *x, int positions, Sparse sparse, int line, double times, int but) {
    int at = sparse.start[line];
    for (int word = 0; word < words_for(positions); word++) {
        for (uint64_t left = x->marks[word]; left; left &= left - 1) {
            int position = 64 * word + lowest_bit(left);
            sparse.index[at] = position;
            sparse.value[at] = times * x->value[position];
            at += fabs(x->value[position]) > TINY && position != but;
        }
    }
    sparse.start[line + 1] = at;
}

/* Unmarks the entries from the last to the first, and lists those that are not 0. */
static inline void substitute_downwards(Factors *f, Vector *x, Sparse lines, int positions, const double *inverse) {
    int count = 0;
    for (int word = words_for(positions) - 1; word >= 0; word--) {
        while (x->marks[word]) {
            int bit = highest_bit(x->marks[word]);
            int position = 64 * word + bit;
            double value = inverse ? x->value[position] * inverse[position] : x->value[position];
            x->marks[word] ^= (uint64_t)1 << bit;
            x->value[position] = 0;
            if (!(fabs(value) > TINY)) continue;
            x->value[position] = value;
            x->index[count++] = position;
            subtract_line(f, x, lines, position, value);
        }
    }
    x->count = count;
}

void solve_forward(Factors *f, Vector *x, bool is_entering) {
    int positions = f->size + f->updates;
    for (int word = 0; word < words_for(f->size); word++) {
        for (uint64_t left = x->marks[word] & f->has_lower[word]; left;) {
            int bit = lowest_bit(left);
            double value = x->value[64 * word + bit];
            if (fabs(value) > TINY) subtract_line(f, x, f->lower, 64 * word + bit, value);
            left = x->marks[word] & f->has_lower[word] & (~(uint64_t)1 << bit);
        }
    }
    for (int k = 0; k < f->updates; k++) {
        double value = x->value[f->retired[k]] + dot(x, f->eliminations, k);
        x->value[f->retired[k]] = 0;
        x->value[f->size + k] = value;
        x->marks[(f->size + k) >> 6] |= (uint64_t)(value != 0) << ((f->size + k) & 63);
    }
    f->operations += 2 * f->updates + f->eliminations.start[f->updates];
    if (is_entering) note_line(x, positions, f->upper, positions, 1.0, NONE);
    substitute_downwards(f, x, f->upper, positions, f->inverse);
}

void solve_backward(Factors *f, Vector *x, int leaving) {
    int positions = f->size + f->updates;
    for (int word = 0; word < words_for(f->size); word++) {
        for (uint64_t left = x->marks[word]; left;) {
            int bit = lowest_bit(left);
            int position = 64 * word + bit;
            if (position >= f->size) break;
            double value = x->value[position] * f->inverse[position];
            x->value[position] = fabs(value) > TINY ? value : 0;
            if (fabs(value) > TINY) subtract_line(f, x, f->upper_by_row, position, value);
            left = x->marks[word] & (~(uint64_t)1 << bit);
        }
    }
    for (int position = f->size; position < positions; position++) {
        if (f->inverse[position] == 0) continue;
        double value = (x->value[position] - dot(x, f->upper, position)) * f->inverse[position];
        x->value[position] = value;
        x->marks[position >> 6] |= (uint64_t)(value != 0) << (position & 63);
    }
    f->operations += 2 * f->updates + f->upper.start[positions] - f->upper.start[f->size];
    if (leaving != NONE) note_line(x, positions, f->eliminations, f->updates, 1 / f->inverse[leaving], leaving);
    for (int k = f->updates - 1; k >= 0; k--) {
        double value = x->value[f->size + k];
        x->value[f->size + k] = 0;
        if (!(fabs(value) > TINY)) continue;
        add_entry(x, f->retired[k], value);
        subtract_line(f, x, f->eliminations, k, -value);
    }
    for (int position = f->size; position < positions; position++)
        x->marks[position >> 6] &= ~((uint64_t)1 << (position & 63));
    substitute_downwards(f, x, f->lower_by_row, f->size, NULL);
}

int update(Factors *f, int leaving, double pivot) {
    int position = f->size + f->updates;
    /* The new column's entry at the retired position stays, and is ignored like all others there. */
    f->inverse[position] = f->inverse[leaving] / pivot;
    f->inverse[leaving] = 0;
    f->retired[f->updates++] = leaving;
    return position;
}

bool has_room_for_update(const Factors *f) {
    int positions = f->size + f->updates;
    int most = f->room - positions - 1;
    return f->updates < MOST_UPDATES && f->upper.start[positions] < most && f->eliminations.start[f->updates] < most;
}
