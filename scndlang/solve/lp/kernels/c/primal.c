/* The primal simplex method. It has only to finish: after shifted costs are put right, or new columns have come. */
#include "tableau.h"

static int choose_attracted(Tableau *t) {
    int best = NONE;
    double most = TOLERANCE;
    for (int variable = 0; variable < t->width; variable++) {
        if (attraction(t, variable) <= most) continue;
        most = attraction(t, variable);
        best = variable;
    }
    t->factors.operations += t->width;
    return best;
}

static inline double room_to_move(const Basic *basic, double fall) {
    return larger(fall > 0 ? basic->value - basic->lower : basic->upper - basic->value, 0);
}

/* The largest pivot among the basic variables that stop the step at about the same length. NONE if `range` does. */
static int choose_blocking(const Tableau *t, double sign, double range) {
    const Vector *column = &t->entering;
    double furthest = INFINITY;
    for (int k = 0; k < column->count; k++) {
        double fall = sign * column->value[column->index[k]];
        if (fabs(fall) <= LEAST_PIVOT) continue;
        furthest = smaller(furthest, (room_to_move(&t->basic[column->index[k]], fall) + TOLERANCE / 4) / fabs(fall));
    }
    int best = NONE;
    double largest = LEAST_PIVOT;
    for (int k = 0; k < column->count && furthest < range; k++) {
        double fall = sign * column->value[column->index[k]];
        if (fabs(fall) <= largest || room_to_move(&t->basic[column->index[k]], fall) > furthest * fabs(fall)) continue;
        largest = fabs(fall);
        best = column->index[k];
    }
    return best;
}

static void cross_range(Tableau *t, int variable, double step) {
    for (int k = 0; k < t->entering.count; k++) {
        t->basic[t->entering.index[k]].value -= step * t->entering.value[t->entering.index[k]];
    }
    t->value[variable] += step;
    put_at_bound(t, variable);
    t->iterations++;
}

Ending run_primal(Tableau *t, int last_iteration) {
    bool is_in_doubt = false;
    for (;;) {
        if (is_in_doubt || is_due_for_refactorizing(t)) {
            if (!t->factors.updates) return NEEDS_MEMORY;
            put_back_basics(t);
            if (!refactorize(t)) return NEEDS_MEMORY;
            compute_values(t);
            is_in_doubt = false;
        }
        int variable = choose_attracted(t);
        if (variable == NONE) return OPTIMAL;
        if (t->iterations >= last_iteration) return PAUSED;
        double sign = t->reduced[variable] < 0 ? 1 : -1;
        double range = t->upper[variable] - t->lower[variable];
        compute_entering_column(t, variable);
        int position = choose_blocking(t, sign, range);
        if (position == NONE && range < INFINITY) {
            cross_range(t, variable, sign * range);
            continue;
        }
        if (position != NONE) {
            compute_leaving_row(t, position);
            compute_pivot_row(t);
        }
        if (position == NONE || !is_pivot_accurate(t, position, variable)) {
            if (!t->factors.updates) return FAILED;
            is_in_doubt = true;
            continue;
        }
        const Basic *basic = &t->basic[position];
        pivot(t, position, variable, sign * t->entering.value[position] > 0 ? basic->lower : basic->upper);
    }
}
