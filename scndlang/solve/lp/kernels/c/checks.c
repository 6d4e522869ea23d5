/* Runs the two methods in turn until the answer stands up to a check against the matrix itself. */
#include "problem.h"

#define MOST_TURNS 12
#define RESIDUAL 1e-10    /* in a row or a basic column, besides the next */
#define ROUNDING 1e-14    /* of the size of its terms */
#define CLEAR_MARGIN 1e-7 /* by which a proof of infeasibility must hold, besides the next */
#define CLEAR_SHARE 1e-10 /* of the size of its terms */
#define NOISE 1e-11       /* a rate so small is rounding, and its variable is taken to stay within the next */
#define FAR 1e6

static bool is_any_attracted(const Tableau *t) {
    for (int variable = 0; variable < t->width; variable++) {
        if (attraction(t, variable) > TOLERANCE) return true;
    }
    return false;
}

/* Whether the values meet the rows, and the duals fit the basic columns. Written so that a NaN fails. */
static bool is_consistent(Tableau *t) {
    put_back_basics(t);
    for (int row = 0; row < t->height; row++) {
        double sum = t->value[row];
        double size = 0;
        EACH_ENTRY(e, t->rows, row) {
            sum += t->rows.value[e] * t->value[t->rows.index[e]];
            size += fabs(t->rows.value[e] * t->value[t->rows.index[e]]);
        }
        if (!(fabs(sum) <= RESIDUAL + ROUNDING * size)) return false;
    }
    for (int variable = 0; variable < t->width; variable++) {
        if (!t->is_basic[variable] || fabs(t->reduced[variable]) <= RESIDUAL) continue;
        double size = 0;
        EACH_ENTRY(e, t->columns, variable) size += fabs(t->columns.value[e] * t->duals[t->columns.index[e]]);
        if (!(fabs(t->reduced[variable]) <= RESIDUAL + ROUNDING * size)) return false;
    }
    t->factors.operations += 2 * t->columns.start[t->width];
    return true;
}

/* The pivot row is a sum of the rows, so it must come to 0. Whether the bounds clearly keep it from that. */
static bool is_proven_infeasible(Tableau *t) {
    compute_whole_pivot_row(t);
    for (int sign = -1; sign <= 1; sign += 2) {
        double least = 0;
        double size = 0;
        for (int k = 0; k < t->pivot_row_count; k++) {
            int variable = t->in_pivot_row[k];
            double rate = sign * t->pivot_row[variable];
            double term = rate * (rate > 0 ? t->lower[variable] : t->upper[variable]);
            if (!isfinite(term) && fabs(rate) <= NOISE) term = -fabs(rate) * FAR;
            least += term;
            size += fabs(term);
        }
        if (least > CLEAR_MARGIN + CLEAR_SHARE * size) return true;
    }
    return false;
}

static void restore_costs(Tableau *t) {
    if (t->is_shifted) memcpy(t->shifted_cost, t->cost, sizeof(double) * t->width);
    t->is_shifted = false;
    compute_reduced_costs(t);
}

Ending solve_tableau(Tableau *t, int most_iterations) {
    if (!refactorize(t)) return NEEDS_MEMORY;
    for (int turn = 0; turn < MOST_TURNS; turn++) {
        bool is_primal = turn && !t->listed_count;
        Ending ending = is_primal ? run_primal(t, most_iterations) : run_dual(t, most_iterations);
        if (ending == INFEASIBLE && !is_proven_infeasible(t)) return FAILED;
        if (ending == PAUSED) restore_costs(t);
        if (ending != OPTIMAL) return ending;
        restore_costs(t);
        compute_values(t);
        if (t->listed_count || is_any_attracted(t)) continue;
        if (is_consistent(t)) return OPTIMAL;
        if (!t->factors.updates) return FAILED;
        if (!refactorize(t)) return NEEDS_MEMORY;
        compute_values(t);
    }
    return FAILED;
}
