/* What the dual and the primal method have in common. */
#include "tableau.h"

#define LEAST_WEIGHT 1e-4
#define PIVOT_AGREEMENT 1e-7 /* between its value by the row and by the column */
#define DENSE_ROW 0.1        /* of the height */
#define FEWEST_UPDATES 24

bool take_tableau(Tableau *t, Memory *memory, int height, int width, int64_t entries) {
    int positions = height + MOST_UPDATES;
    *t = (Tableau){.height = height, .width = width};
    t->columns = take_sparse(memory, width, entries + height);
    t->rows = take_sparse(memory, height, entries);
    t->cost = TAKE(memory, double, width);
    t->lower = TAKE(memory, double, width);
    t->upper = TAKE(memory, double, width);
    t->value = TAKE(memory, double, width);
    t->weight = TAKE(memory, double, width);
    t->shifted_cost = TAKE(memory, double, width);
    t->reduced = TAKE(memory, double, width);
    t->move = TAKE(memory, int8_t, width);
    t->is_basic = TAKE(memory, bool, width);
    t->variable = TAKE(memory, int, width + MOST_UPDATES);
    t->basic = TAKE(memory, Basic, positions);
    t->merit = TAKE(memory, double, positions);
    t->is_listed = TAKE(memory, bool, positions);
    t->listed = TAKE(memory, int, positions + 1);
    t->duals = TAKE(memory, double, height);
    t->entering = take_vector(memory, positions);
    t->leaving = take_vector(memory, positions);
    t->scratch = take_vector(memory, positions);
    t->pivot_row = TAKE(memory, double, width);
    t->in_pivot_row = TAKE(memory, int, width + 1);
    t->breakpoints = TAKE(memory, Breakpoint, width + 1);
    t->flips = TAKE(memory, int, width + 1);
    take_factors(&t->factors, memory, height, entries + height);
    if (is_overdrawn(memory)) return false;
    zero_vector(&t->entering, positions);
    zero_vector(&t->leaving, positions);
    zero_vector(&t->scratch, positions);
    memset(t->pivot_row, 0, sizeof(double) * width);
    return true;
}

void put_at_bound(Tableau *t, int variable) {
    double lower = t->lower[variable];
    double upper = t->upper[variable];
    bool is_at_upper = upper - t->value[variable] < t->value[variable] - lower;
    bool is_free = lower == -INFINITY && upper == INFINITY;
    t->value[variable] = is_free ? 0 : is_at_upper ? upper : lower;
    t->move[variable] = is_free ? EITHER : lower == upper ? STILL : is_at_upper ? DOWN : UP;
}

void put_back_basics(Tableau *t) {
    for (int position = 0; position < t->height + t->factors.updates; position++) {
        int variable = t->variable[position];
        if (variable == NONE) continue;
        t->value[variable] = t->basic[position].value;
        t->weight[variable] = t->basic[position].weight;
    }
}

bool refactorize(Tableau *t) {
    int count = 0;
    int64_t before = t->factors.operations;
    for (int variable = 0; variable < t->width; variable++) {
        t->variable[count] = variable;
        count += t->is_basic[variable];
    }
    if (!factorize(&t->factors, t->columns, t->variable, count)) return false;
    memset(t->is_basic, 0, t->width);
    for (int position = 0; position < t->height; position++) {
        int variable = t->variable[position];
        t->is_basic[variable] = true;
        t->move[variable] = STILL;
        t->basic[position] = (Basic){t->value[variable], t->lower[variable], t->upper[variable], t->weight[variable]};
    }
    for (int variable = 0; variable < t->width; variable++) {
        if (!t->is_basic[variable] && t->move[variable] == STILL) put_at_bound(t, variable);
    }
    compute_reduced_costs(t);
    t->factorizing_cost = 2 * (t->factors.operations - before);
    return true;
}

/* Once the updates have cost the solves about as much as starting afresh does. */
bool is_due_for_refactorizing(const Tableau *t) {
    const Factors *f = &t->factors;
    int64_t entries = f->upper.start[f->size + f->updates] - f->upper.start[f->size];
    entries += 3 * (f->eliminations.start[f->updates] + 2 * f->updates);
    return !has_room_for_update(f) || (f->updates >= FEWEST_UPDATES && entries * f->updates > t->factorizing_cost);
}

void note_merit(Tableau *t, int position) {
    const Basic *basic = &t->basic[position];
    double outside = larger(basic->lower - basic->value, basic->value - basic->upper);
    bool is_outside = outside > TOLERANCE;
    t->merit[position] = is_outside ? outside * outside / basic->weight : 0;
    t->listed[t->listed_count] = position;
    t->listed_count += is_outside && !t->is_listed[position];
    t->is_listed[position] |= is_outside;
}

void add_column(const Tableau *t, Vector *x, int variable, double times) {
    EACH_ENTRY(e, t->columns, variable)
        add_entry(x, t->factors.position[t->columns.index[e]], times * t->columns.value[e]);
}

void compute_values(Tableau *t) {
    for (int variable = 0; variable < t->width; variable++) {
        if (!t->is_basic[variable] && t->value[variable] != 0)
            add_column(t, &t->scratch, variable, -t->value[variable]);
    }
    solve_forward(&t->factors, &t->scratch, false);
    t->listed_count = 0;
    memset(t->is_listed, 0, t->height + MOST_UPDATES);
    for (int position = 0; position < t->height + t->factors.updates; position++) {
        if (t->variable[position] == NONE) continue;
        t->basic[position].value = t->scratch.value[position];
        note_merit(t, position);
    }
    clear_vector(&t->scratch);
    t->factors.operations += 2 * t->width + 4 * t->height;
}

void compute_reduced_costs(Tableau *t) {
    for (int position = 0; position < t->height + t->factors.updates; position++) {
        int variable = t->variable[position];
        if (variable != NONE && t->shifted_cost[variable] != 0)
            add_entry(&t->scratch, position, t->shifted_cost[variable]);
    }
    solve_backward(&t->factors, &t->scratch, NONE);
    for (int row = 0; row < t->height; row++) t->duals[row] = t->scratch.value[t->factors.position[row]];
    clear_vector(&t->scratch);
    for (int variable = 0; variable < t->width; variable++) {
        double reduced = t->shifted_cost[variable];
        EACH_ENTRY(e, t->columns, variable) reduced -= t->columns.value[e] * t->duals[t->columns.index[e]];
        t->reduced[variable] = reduced;
    }
    t->factors.operations += 2 * t->width + t->columns.start[t->width];
}

void compute_entering_column(Tableau *t, int variable) {
    clear_vector(&t->entering);
    add_column(t, &t->entering, variable, 1.0);
    solve_forward(&t->factors, &t->entering, true);
}

void compute_leaving_row(Tableau *t, int position) {
    Vector *row = &t->leaving;
    double weight = 0;
    clear_vector(row);
    add_entry(row, position, 1.0);
    solve_backward(&t->factors, row, position);
    for (int k = 0; k < row->count; k++) weight += row->value[row->index[k]] * row->value[row->index[k]];
    t->basic[position].weight = larger(weight, TINY);
}

void compute_whole_pivot_row(Tableau *t) {
    double *restrict pivot_row = t->pivot_row;
    int *restrict listed = t->in_pivot_row;
    int count = 0;
    for (int k = 0; k < t->pivot_row_count; k++) pivot_row[listed[k]] = 0;
    for (int k = 0; k < t->leaving.count; k++) {
        int row = t->factors.row[t->leaving.index[k]];
        double times = t->leaving.value[t->leaving.index[k]];
        pivot_row[row] = times;
        listed[count++] = row;
        EACH_ENTRY(e, t->rows, row) {
            int variable = t->rows.index[e];
            double before = pivot_row[variable];
            listed[count] = variable;
            count += before == 0;
            /* The last term keeps a sum from being 0, so that it is listed once. */
            pivot_row[variable] = before + times * t->rows.value[e] + 1e-100;
        }
        t->factors.operations += 4 + t->rows.start[row + 1] - t->rows.start[row];
    }
    t->pivot_row_count = count;
    t->factors.operations += 3 * count;
}

/* Where whole regions change their duals together, most entries cancel. They are then sorted out afterwards. */
void compute_pivot_row(Tableau *t) {
    if (t->leaving.count < DENSE_ROW * t->height) {
        compute_whole_pivot_row(t);
        return;
    }
    double *restrict pivot_row = t->pivot_row;
    int *restrict listed = t->in_pivot_row;
    int count = 0;
    for (int k = 0; k < t->pivot_row_count; k++) pivot_row[listed[k]] = 0;
    for (int k = 0; k < t->leaving.count; k++) {
        int row = t->factors.row[t->leaving.index[k]];
        double times = t->leaving.value[t->leaving.index[k]];
        pivot_row[row] = times;
        EACH_ENTRY(e, t->rows, row) pivot_row[t->rows.index[e]] += times * t->rows.value[e];
        t->factors.operations += 4 + (t->rows.start[row + 1] - t->rows.start[row]) / 2;
    }
    const int8_t *restrict move = t->move;
    for (int variable = 0, width = t->width; variable < width; variable++) {
        int counts = (fabs(pivot_row[variable]) > TINY) & (move[variable] != STILL);
        pivot_row[variable] *= counts;
        listed[count] = variable;
        count += counts;
    }
    t->pivot_row_count = count;
    t->factors.operations += t->width / 2 + 3 * count;
}

bool is_pivot_accurate(const Tableau *t, int position, int variable) {
    double by_column = t->entering.value[position];
    return fabs(by_column - t->pivot_row[variable]) < PIVOT_AGREEMENT * fabs(by_column);
}

void pivot(Tableau *t, int position, int variable, double bound) {
    const Vector *column = &t->entering;
    Vector *turn = &t->scratch; /* how the other rows of the inverse lie to the leaving one */
    int leaving = t->variable[position];
    double entry = column->value[position];
    double step = (t->basic[position].value - bound) / entry;
    double weight = t->basic[position].weight / (entry * entry);

    double dual_step = t->reduced[variable] / t->pivot_row[variable];
    for (int k = 0; k < t->pivot_row_count; k++) {
        t->reduced[t->in_pivot_row[k]] -= dual_step * t->pivot_row[t->in_pivot_row[k]];
    }
    t->reduced[variable] = 0;
    t->reduced[leaving] = -dual_step;

    for (int k = 0; k < t->leaving.count; k++) {
        add_entry(turn, t->leaving.index[k], t->leaving.value[t->leaving.index[k]] * 2 / entry);
    }
    solve_forward(&t->factors, turn, false);
    for (int k = 0; k < column->count; k++) {
        int other = column->index[k];
        Basic *basic = &t->basic[other];
        double rate = column->value[other];
        basic->value -= step * rate;
        basic->weight = larger(basic->weight + rate * (rate * weight - turn->value[other]), LEAST_WEIGHT);
        note_merit(t, other);
    }
    clear_vector(turn);

    int fresh = update(&t->factors, position, entry);
    t->variable[position] = NONE;
    t->merit[position] = 0;
    t->is_basic[leaving] = false;
    t->value[leaving] = bound;
    put_at_bound(t, leaving);
    t->variable[fresh] = variable;
    t->basic[fresh] =
        (Basic){t->value[variable] + step, t->lower[variable], t->upper[variable], larger(weight, LEAST_WEIGHT)};
    t->is_basic[variable] = true;
    t->move[variable] = STILL;
    note_merit(t, fresh);
    t->factors.operations += 100 + 6 * column->count;
    t->iterations++;
}
