/* The way in. Few of a network's columns are ever of use, so the tableau holds only the best few of each group. All
   are priced between passes (Bixby et al., 1992). */
#include "problem.h"

#define RIVALS 4            /* with fewer, the passes multiply */
#define PASS_ITERATIONS 500 /* and one for every 8 rows: the duals have then moved so far that others are the best */

/* By group: its best columns that are not held, in order. */
typedef struct {
    double *reduced;
    int *column;
    double *dense_duals; /* by place in a dense row */
} Rivals;

static void price_columns(Problem *p, Rivals *rivals, bool are_closed_too) {
    for (int column = 0; column < p->width; column++) {
        if (!are_closed_too && p->upper[column] == 0) continue;
        double reduced = p->cost[column];
        EACH_ENTRY(e, p->matrix, column) reduced -= p->matrix.value[e] * p->duals[p->matrix.index[e]];
        p->reduced[column] = reduced;
    }
    p->operations += 2 * (int64_t)p->width + p->matrix.start[p->width] / 2;
    if (!p->dense_height) return;
    memset(rivals->dense_duals, 0, sizeof(double) * p->dense_width);
    for (int row = 0; row < p->dense_height; row++) {
        double dual = p->duals[p->height - p->dense_height + row];
        const double *entries = p->dense + (int64_t)row * p->dense_width;
        if (dual == 0) continue;
        for (int place = 0; place < p->dense_width; place++) rivals->dense_duals[place] += dual * entries[place];
        p->operations += p->dense_width / 2;
    }
    for (int column = 0; column < p->width; column++) {
        if (p->dense_place[column] != NONE) p->reduced[column] -= rivals->dense_duals[p->dense_place[column]];
    }
}

/* Holds the columns that are not at 0, or are in no group. */
static void hold_those_in_use(const Problem *p, Part *part) {
    for (int column = 0; column < p->width; column++) {
        bool is_wanted = p->status[column] == AT_UPPER || p->group[column] == NONE;
        part->is_held[column] =
            p->status[column] == BASIC || p->lower[column] != 0 || (is_wanted && p->upper[column] != 0);
    }
}

/* Holds the best few others of each group, or only of the groups in which one gains. Gives what all could save. */
static double hold_rivals(Problem *p, Part *part, Rivals *rivals, bool is_for_all_groups) {
    double saving = 0;
    for (int at = 0; at < p->group_count * RIVALS; at++) rivals->reduced[at] = INFINITY;
    for (int column = 0; column < p->width; column++) {
        if (part->is_held[column] || p->upper[column] == 0) continue;
        double reduced = p->reduced[column];
        int first = p->group[column] * RIVALS;
        int at = first + RIVALS - 1;
        if (reduced < -TOLERANCE) saving -= reduced * p->upper[column];
        if (!(reduced < rivals->reduced[at])) continue;
        for (; at > first && reduced < rivals->reduced[at - 1]; at--) {
            rivals->reduced[at] = rivals->reduced[at - 1];
            rivals->column[at] = rivals->column[at - 1];
        }
        rivals->reduced[at] = reduced;
        rivals->column[at] = column;
    }
    for (int first = 0; first < p->group_count * RIVALS; first += RIVALS) {
        if (!is_for_all_groups && rivals->reduced[first] >= -TOLERANCE) continue;
        for (int at = first; at < first + RIVALS && rivals->reduced[at] < INFINITY; at++)
            part->is_held[rivals->column[at]] = true;
    }
    p->operations += 3 * (int64_t)p->width;
    return saving;
}

/* False if all were held already. */
static bool hold_all(const Problem *p, Part *part) {
    bool is_any_new = false;
    for (int column = 0; column < p->width; column++) {
        is_any_new |= !part->is_held[column] && p->upper[column] != 0;
        part->is_held[column] |= p->upper[column] != 0;
    }
    return is_any_new;
}

static Ending sift(Problem *p, Part *part, Rivals *rivals, Memory memory) {
    Ending ending = PAUSED;
    if (p->group_count) price_columns(p, rivals, false);
    for (;;) {
        if (ending == PAUSED) {
            hold_those_in_use(p, part);
            if (p->group_count) hold_rivals(p, part, rivals, true);
        }
        Tableau tableau;
        Memory rest = memory;
        if (!load_part(p, part, &tableau, &rest)) return NEEDS_MEMORY;
        int left = p->most_iterations - p->iterations;
        int pass = PASS_ITERATIONS + p->height / 8;
        bool may_pause = p->group_count && ending != INFEASIBLE;
        ending = solve_tableau(&tableau, may_pause && pass < left ? pass : left);
        if (ending == NEEDS_MEMORY) return ending;
        memset(p->x, 0, sizeof(double) * p->width);
        store_part(p, part, &tableau);
        if (ending == FAILED || (ending == INFEASIBLE && !hold_all(p, part))) return ending;
        if (ending == PAUSED && p->iterations >= p->most_iterations) return ending;
        price_columns(p, rivals, true);
        if (ending != OPTIMAL) continue;
        if (!isfinite(p->objective)) return FAILED;
        if (hold_rivals(p, part, rivals, false) <= p->accuracy * fabs(p->objective)) return OPTIMAL;
    }
}

EXPORTED int solve(Problem *p, char *buffer, int64_t size) {
    Memory memory = {buffer, size, 0};
    Part part = {
        .is_held = TAKE(&memory, bool, p->width),
        .columns = TAKE(&memory, int, p->width + 1),
        .rows = TAKE(&memory, int, p->height),
        .place = TAKE(&memory, int, p->height),
        .least = TAKE(&memory, double, p->height),
        .most = TAKE(&memory, double, p->height),
    };
    Rivals rivals = {
        .reduced = TAKE(&memory, double, RIVALS * (int64_t)p->group_count),
        .column = TAKE(&memory, int, RIVALS * (int64_t)p->group_count),
        .dense_duals = TAKE(&memory, double, p->dense_width),
    };
    p->iterations = 0;
    p->operations = 0;
    return is_overdrawn(&memory) ? NEEDS_MEMORY : sift(p, &part, &rivals, memory);
}
