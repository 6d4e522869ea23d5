/* Factorizes a basis. A network's basis is nearly triangular, so columns and rows with a single entry go first. The
   rest is eliminated column by column, the shortest first. */
#include "factor.h"

#define SMALLEST_PIVOT 1e-11
#define PIVOT_SHARE 0.1 /* of a column's largest entry */
#define DONE (-1)       /* in place of a column's count */

void take_factors(Factors *f, Memory *memory, int size, int64_t entries) {
    int positions = size + MOST_UPDATES;
    f->size = size;
    f->position = TAKE(memory, int, size);
    f->row = TAKE(memory, int, size);
    f->inverse = TAKE(memory, double, positions);
    f->retired = TAKE(memory, int, MOST_UPDATES);
    f->has_lower = TAKE(memory, uint64_t, words_for(size));
    f->pattern = (Sparse){TAKE(memory, int, size + 2), TAKE(memory, int, entries), NULL};
    f->row_count = TAKE(memory, int, size + 2);
    f->column_count = TAKE(memory, int, size);
    f->queue = TAKE(memory, int, size);
    f->order = TAKE(memory, int, size);
    f->column = take_vector(memory, size);
    int64_t room = (memory->size - memory->used) / 5 / 12 - positions - 32;
    int64_t least = entries + 4 * (int64_t)positions;
    f->room = (int)(room < least ? least : room > INT32_MAX ? INT32_MAX : room);
    f->lower = take_sparse(memory, size, f->room);
    f->lower_by_row = take_sparse(memory, size, f->room);
    f->upper = take_sparse(memory, positions, f->room);
    f->upper_by_row = take_sparse(memory, size, f->room);
    f->eliminations = take_sparse(memory, MOST_UPDATES, f->room);
}

static inline void append(Sparse sparse, int line, int index, double value) {
    int at = sparse.start[line + 1]++;
    sparse.index[at] = index;
    sparse.value[at] = value;
}

static inline void begin_pivot(Factors *f, int position) {
    f->lower.start[position + 1] = f->lower.start[position];
    f->upper.start[position + 1] = f->upper.start[position];
}

static inline void end_pivot(Factors *f, int position, int row, int column, double pivot) {
    f->position[row] = position;
    f->row[position] = row;
    f->inverse[position] = 1 / pivot;
    f->order[position] = column;
}

static void pivot_on_slack(Factors *f, int position, int row) {
    begin_pivot(f, position);
    end_pivot(f, position, row, row, 1.0);
}

/* For a column that no earlier elimination touches. */
static inline void pivot_as_it_is(Factors *f, Sparse columns, int position, int column, int entry) {
    double pivot = columns.value[entry];
    begin_pivot(f, position);
    EACH_ENTRY(e, columns, column) {
        int row = columns.index[e];
        if (f->position[row] != NONE) append(f->upper, position, f->position[row], columns.value[e]);
        else if (e != entry) append(f->lower, position, row, columns.value[e] / pivot);
    }
    end_pivot(f, position, columns.index[entry], column, pivot);
}

/* By row without a pivot: the candidates that have an entry there. */
static void find_pattern(Factors *f, Sparse columns, const int *candidates, int count) {
    int *start = f->pattern.start;
    memset(start, 0, sizeof(int) * (f->size + 2));
    for (int k = 0; k < count; k++) {
        int entries = 0;
        EACH_ENTRY(e, columns, candidates[k]) {
            int is_open = f->position[columns.index[e]] == NONE;
            start[columns.index[e] + 2] += is_open;
            entries += is_open;
        }
        f->column_count[k] = entries;
    }
    for (int row = 0; row < f->size; row++) {
        f->row_count[row] = start[row + 2];
        start[row + 2] += start[row + 1];
    }
    for (int k = 0; k < count; k++) {
        EACH_ENTRY(e, columns, candidates[k]) {
            if (f->position[columns.index[e]] == NONE) f->pattern.index[start[columns.index[e] + 1]++] = k;
        }
    }
}

static int pivot_on_single_columns(Factors *f, Sparse columns, const int *candidates, int count, int position) {
    int waiting = 0;
    for (int k = 0; k < count; k++) {
        if (f->column_count[k] == 1) f->queue[waiting++] = k;
    }
    for (int next = 0; next < waiting; next++) {
        int k = f->queue[next];
        if (f->column_count[k] != 1) continue;
        int entry = columns.start[candidates[k]];
        while (f->position[columns.index[entry]] != NONE) entry++;
        if (fabs(columns.value[entry]) < SMALLEST_PIVOT) continue;
        pivot_as_it_is(f, columns, position++, candidates[k], entry);
        f->column_count[k] = DONE;
        EACH_ENTRY(e, f->pattern, columns.index[entry]) {
            int other = f->pattern.index[e];
            if (f->column_count[other] > 0 && --f->column_count[other] == 1) f->queue[waiting++] = other;
        }
    }
    return position;
}

static int pivot_on_single_rows(Factors *f, Sparse columns, const int *candidates, int position) {
    int waiting = 0;
    for (int row = 0; row < f->size; row++) {
        if (f->position[row] == NONE && f->row_count[row] == 1) f->queue[waiting++] = row;
    }
    for (int next = 0; next < waiting; next++) {
        int row = f->queue[next];
        if (f->row_count[row] != 1) continue;
        int at = f->pattern.start[row];
        while (f->column_count[f->pattern.index[at]] == DONE) at++;
        int k = f->pattern.index[at];
        int entry = columns.start[candidates[k]];
        while (columns.index[entry] != row) entry++;
        if (fabs(columns.value[entry]) < SMALLEST_PIVOT) continue;
        pivot_as_it_is(f, columns, position, candidates[k], entry);
        f->column_count[k] = DONE;
        EACH_ENTRY(e, f->lower, position) {
            if (--f->row_count[f->lower.index[e]] == 1) f->queue[waiting++] = f->lower.index[e];
        }
        position++;
    }
    return position;
}

/* `f->column` is by row. It marks the positions of the rows with a pivot, and lists the others. */
static inline void add_to_column(Factors *f, int row, double value) {
    Vector *x = &f->column;
    if (f->position[row] != NONE) mark(x->marks, f->position[row]);
    else if (x->value[row] == 0) x->index[x->count++] = row;
    double sum = x->value[row] + value;
    x->value[row] = sum == 0 ? 1e-100 : sum; /* so that it is listed once */
}

static void eliminate(Factors *f, Sparse columns, int position, int column) {
    Vector *x = &f->column;
    begin_pivot(f, position);
    EACH_ENTRY(e, columns, column) add_to_column(f, columns.index[e], columns.value[e]);
    for (int word = 0; word < words_for(position); word++) {
        while (x->marks[word]) {
            int earlier = 64 * word + lowest_bit(x->marks[word]);
            x->marks[word] &= x->marks[word] - 1;
            double value = x->value[f->row[earlier]];
            x->value[f->row[earlier]] = 0;
            if (fabs(value) <= TINY) continue;
            append(f->upper, position, earlier, value);
            EACH_ENTRY(e, f->lower, earlier) add_to_column(f, f->lower.index[e], -value * f->lower.value[e]);
            f->operations += f->lower.start[earlier + 1] - f->lower.start[earlier];
        }
    }
}

/* Of the entries that are large enough, the one in the shortest row. NONE if the column depends on earlier ones. */
static int pivot_row(const Factors *f) {
    const Vector *x = &f->column;
    double largest = 0;
    for (int k = 0; k < x->count; k++) largest = larger(largest, fabs(x->value[x->index[k]]));
    int best = NONE;
    for (int k = 0; k < x->count && largest >= SMALLEST_PIVOT; k++) {
        int row = x->index[k];
        if (fabs(x->value[row]) < PIVOT_SHARE * largest) continue;
        if (best == NONE || f->row_count[row] < f->row_count[best] ||
            (f->row_count[row] == f->row_count[best] && fabs(x->value[row]) > fabs(x->value[best])))
            best = row;
    }
    return best;
}

/* Puts the candidates that are left into the queue, the shortest first. */
static int queue_by_length(Factors *f, int count) {
    int *first = f->pattern.start;
    int waiting = 0;
    memset(first, 0, sizeof(int) * (f->size + 2));
    for (int k = 0; k < count; k++) {
        if (f->column_count[k] > 0) first[f->column_count[k] + 1]++;
    }
    for (int length = 0; length <= f->size; length++) first[length + 1] += first[length];
    for (int k = 0; k < count; k++) {
        if (f->column_count[k] <= 0) continue;
        f->queue[first[f->column_count[k]]++] = k;
        waiting++;
    }
    return waiting;
}

/* The next free position, or NONE if there is no room. */
static int pivot_on_the_rest(Factors *f, Sparse columns, const int *candidates, int count, int position) {
    Vector *x = &f->column;
    int waiting = queue_by_length(f, count);
    zero_vector(x, f->size);
    for (int next = 0; next < waiting && position < f->size; next++) {
        int most = f->room - 3 * (f->size + MOST_UPDATES);
        if (f->lower.start[position] > most || f->upper.start[position] > most) return NONE;
        int column = candidates[f->queue[next]];
        eliminate(f, columns, position, column);
        int row = pivot_row(f);
        EACH_ENTRY(e, columns, column) f->row_count[columns.index[e]]--;
        for (int k = 0; k < x->count && row != NONE; k++) {
            int other = x->index[k];
            if (other == row || fabs(x->value[other]) <= TINY) continue;
            append(f->lower, position, other, x->value[other] / x->value[row]);
            /* At most, it takes on the pivot row's entries. */
            f->row_count[other] = (int)smaller(f->row_count[other] + f->row_count[row], waiting - next);
        }
        if (row != NONE) end_pivot(f, position++, row, column, x->value[row]);
        clear_vector(x);
    }
    return position;
}

bool factorize(Factors *f, Sparse columns, int *basic, int count) {
    int size = f->size;
    int position = 0;
    int others = 0;
    f->updates = 0;
    f->lower.start[0] = f->upper.start[0] = f->eliminations.start[0] = 0;
    for (int row = 0; row < size; row++) f->position[row] = NONE;
    for (int k = 0; k < count; k++) {
        if (basic[k] < size) pivot_on_slack(f, position++, basic[k]);
        else if (others < size) basic[others++] = basic[k];
    }
    find_pattern(f, columns, basic, others);
    position = pivot_on_single_columns(f, columns, basic, others, position);
    position = pivot_on_single_rows(f, columns, basic, position);
    position = pivot_on_the_rest(f, columns, basic, others, position);
    if (position == NONE) return false;
    for (int row = 0; row < size && position < size; row++) {
        if (f->position[row] == NONE) pivot_on_slack(f, position++, row);
    }

    memcpy(basic, f->order, sizeof(int) * size);
    memset(f->has_lower, 0, sizeof(uint64_t) * words_for(size));
    for (position = 0; position < size; position++) {
        EACH_ENTRY(e, f->lower, position) f->lower.index[e] = f->position[f->lower.index[e]];
        if (f->lower.start[position + 1] > f->lower.start[position]) mark(f->has_lower, position);
    }
    transpose(f->lower, 0, size, f->lower_by_row, size);
    transpose(f->upper, 0, size, f->upper_by_row, size);
    f->operations += 10 * ((int64_t)size + f->lower.start[size] + f->upper.start[size]);
    return true;
}
