/* Moves a part of the caller's LP into a tableau, and the answer back. */
#include "problem.h"

static inline double dense_entry(const Problem *p, int dense_row, int column) {
    return p->dense[(int64_t)dense_row * p->dense_width + p->dense_place[column]];
}

static inline int dense_rows_of(const Problem *p, int column) {
    return p->dense_height && p->dense_place[column] != NONE ? p->dense_height : 0;
}

/* Lists the columns held, and counts their entries. */
static int64_t list_columns(const Problem *p, Part *part) {
    int64_t entries = 0;
    int count = 0;
    memset(part->least, 0, sizeof(double) * p->height);
    memset(part->most, 0, sizeof(double) * p->height);
    for (int column = 0; column < p->width; column++) {
        part->columns[count] = column;
        count += part->is_held[column];
    }
    for (int k = 0; k < count; k++) {
        int column = part->columns[k];
        EACH_ENTRY(e, p->matrix, column) {
            double value = p->matrix.value[e];
            if (value == 0) continue;
            part->least[p->matrix.index[e]] += smaller(value * p->lower[column], value * p->upper[column]);
            part->most[p->matrix.index[e]] += larger(value * p->lower[column], value * p->upper[column]);
        }
        entries += p->matrix.start[column + 1] - p->matrix.start[column] + dense_rows_of(p, column);
    }
    part->column_count = count;
    return entries;
}

static int list_rows(const Problem *p, Part *part) {
    int count = 0;
    for (int row = 0; row < p->height; row++) {
        bool is_idle = row < p->height - p->dense_height && p->status[p->width + row] == BASIC &&
                       part->least[row] >= p->row_lower[row] && part->most[row] <= p->row_upper[row];
        part->place[row] = is_idle ? NONE : count;
        if (!is_idle) part->rows[count++] = row;
    }
    return count;
}

static inline void load_variable(Tableau *t, int variable, double cost, double lower, double upper, int status,
                                 float weight) {
    t->cost[variable] = t->shifted_cost[variable] = cost;
    t->lower[variable] = lower;
    t->upper[variable] = upper;
    t->weight[variable] = weight > 0 ? weight : 1;
    t->is_basic[variable] = status == BASIC;
    t->value[variable] = status == AT_UPPER && upper < INFINITY ? upper : lower > -INFINITY ? lower : smaller(upper, 0);
    t->move[variable] = STILL;
}

bool load_part(const Problem *p, Part *part, Tableau *t, Memory *memory) {
    int64_t entries = list_columns(p, part);
    int height = list_rows(p, part);
    if (!take_tableau(t, memory, height, height + part->column_count, entries)) return false;
    Sparse columns = t->columns;
    int at = 0;
    for (; at < height; at++) {
        int row = part->rows[at];
        columns.start[at] = columns.index[at] = at;
        columns.value[at] = 1;
        load_variable(t, at, 0, -p->row_upper[row], -p->row_lower[row], p->status[p->width + row],
                      p->weight[p->width + row]);
    }
    for (int k = 0; k < part->column_count; k++) {
        int column = part->columns[k];
        columns.start[height + k] = at;
        EACH_ENTRY(e, p->matrix, column) {
            if (part->place[p->matrix.index[e]] == NONE || p->matrix.value[e] == 0) continue;
            columns.index[at] = part->place[p->matrix.index[e]];
            columns.value[at++] = p->matrix.value[e];
        }
        for (int dense_row = 0; dense_row < dense_rows_of(p, column); dense_row++) {
            columns.index[at] = height - p->dense_height + dense_row;
            columns.value[at] = dense_entry(p, dense_row, column);
            at += columns.value[at] != 0;
        }
        load_variable(t, height + k, p->cost[column], p->lower[column], p->upper[column], p->status[column],
                      p->weight[column]);
    }
    columns.start[t->width] = at;
    transpose(columns, height, t->width, t->rows, height);
    t->factors.operations = p->width + 3 * (int64_t)p->height + 6 * (int64_t)at + 10 * (int64_t)t->width;
    return true;
}

static inline void store_status(Problem *p, int at, const Tableau *t, int variable) {
    p->status[at] = t->is_basic[variable] ? BASIC : t->move[variable] == DOWN ? AT_UPPER : AT_LOWER;
    if (t->is_basic[variable]) p->weight[at] = (float)t->weight[variable];
}

void store_part(Problem *p, const Part *part, Tableau *t) {
    put_back_basics(t);
    memset(p->duals, 0, sizeof(double) * p->height);
    for (int at = 0; at < t->height; at++) {
        store_status(p, p->width + part->rows[at], t, at);
        p->duals[part->rows[at]] = t->is_basic[at] ? 0 : t->duals[at];
    }
    p->objective = 0;
    for (int k = 0; k < part->column_count; k++) {
        int column = part->columns[k];
        store_status(p, column, t, t->height + k);
        p->x[column] = t->value[t->height + k];
        p->objective += p->cost[column] * p->x[column];
    }
    p->iterations += t->iterations;
    p->operations += t->factors.operations;
}
