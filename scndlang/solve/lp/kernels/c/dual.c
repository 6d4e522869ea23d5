/* The dual simplex method, with steepest edges and long steps (Koberstein, 2005). */
#include "tableau.h"

#define STALE_WEIGHT 4    /* a row whose weight proves so many times larger must compete again */
#define STALLED_STEPS 10  /* without progress, after which costs are perturbed */
#define PERTURBATION 1e-7 /* of a cost */
#define WEAK_PIVOT 1e-4   /* of the largest among the breakpoints passed: a shorter step is then safer */

static void shift_cost(Tableau *t, int variable, double amount) {
    t->shifted_cost[variable] += amount;
    t->reduced[variable] += amount;
    t->is_shifted = true;
}

/* The same for a variable in every run. */
static double perturbation(const Tableau *t, int variable) {
    double random = (double)((uint32_t)variable * 2654435761u >> 8) / (1 << 24);
    return PERTURBATION * (1 + random) * (0.1 + fabs(t->cost[variable]));
}

static void flip(Tableau *t, int variable) {
    t->value[variable] = t->move[variable] == UP ? t->upper[variable] : t->lower[variable];
    t->move[variable] = (int8_t)-t->move[variable];
}

/* Each variable goes to the bound that its reduced cost asks for. Where it has none, its cost gives way. */
static void make_dual_feasible(Tableau *t) {
    for (int variable = 0; variable < t->width; variable++) {
        if (attraction(t, variable) <= TOLERANCE) continue;
        double margin = t->move[variable] == EITHER ? 0 : t->move[variable] * perturbation(t, variable);
        if (t->upper[variable] - t->lower[variable] < INFINITY) flip(t, variable);
        else shift_cost(t, variable, margin - t->reduced[variable]);
    }
    compute_values(t);
}

static void perturb(Tableau *t) {
    for (int variable = 0; variable < t->width; variable++) {
        if (t->move[variable] != UP && t->move[variable] != DOWN) continue;
        double amount = perturbation(t, variable);
        if (-attraction(t, variable) < amount) shift_cost(t, variable, t->move[variable] * amount);
    }
}

static int choose_leaving(Tableau *t) {
    int best = NONE;
    int kept = 0;
    double most = 0;
    for (int k = 0; k < t->listed_count; k++) {
        int position = t->listed[k];
        double merit = t->merit[position];
        t->listed[kept] = position;
        t->is_listed[position] = merit > 0;
        kept += merit > 0;
        if (merit > most) {
            most = merit;
            best = position;
        }
    }
    t->listed_count = kept;
    t->factors.operations += kept;
    return best;
}

static void sift_down(Breakpoint *heap, int count, int at) {
    Breakpoint moving = heap[at];
    for (int child = 2 * at + 1; child < count; child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].ratio < heap[child].ratio;
        if (heap[child].ratio >= moving.ratio) break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = moving;
}

/* The nearest breakpoint leaves the heap, and stays just behind it. */
static Breakpoint pop(Breakpoint *heap, int *count) {
    Breakpoint nearest = heap[0];
    heap[0] = heap[--*count];
    sift_down(heap, *count, 0);
    heap[*count] = nearest;
    return nearest;
}

/* As a heap. None matters beyond the first that could make up for all the excess alone. */
static int find_breakpoints(Tableau *t, double excess) {
    Breakpoint *found = t->breakpoints;
    int *opposed = t->flips;
    double sign = excess > 0 ? 1 : -1;
    double furthest = INFINITY;
    int opposed_count = 0;
    int count = 0;
    for (int k = 0; k < t->pivot_row_count; k++) {
        int variable = t->in_pivot_row[k];
        double rate = sign * t->pivot_row[variable];
        opposed[opposed_count] = variable;
        opposed_count += (t->move[variable] == EITHER ? fabs(rate) : t->move[variable] * rate) > LEAST_PIVOT;
    }
    for (int k = 0; k < opposed_count; k++) {
        int variable = opposed[k];
        double rate = fabs(t->pivot_row[variable]);
        double room = t->move[variable] == EITHER ? 0 : -attraction(t, variable);
        if (room > furthest * rate) continue;
        found[count++] = (Breakpoint){room / rate, rate, variable};
        if (rate * (t->upper[variable] - t->lower[variable]) >= fabs(excess))
            furthest = smaller(furthest, (larger(room, 0) + TOLERANCE / 2) / rate);
    }
    int kept = 0;
    for (int k = 0; k < count; k++) {
        found[kept] = found[k];
        kept += found[k].ratio <= furthest;
    }
    for (int at = kept / 2 - 1; at >= 0; at--) sift_down(found, kept, at);
    return kept;
}

/* Passes breakpoints while flipping their variables leaves an excess, and lists those. Among the next few it takes
   the largest pivot (Harris, 1973). NONE if all of them together cannot make up for the excess. */
static int choose_entering(Tableau *t, double excess) {
    Breakpoint *heap = t->breakpoints;
    int total = find_breakpoints(t, excess);
    int count = total;
    double left = fabs(excess);
    double largest = 0;
    for (t->flip_count = 0; count; t->flip_count++) {
        int variable = heap[0].variable;
        left -= heap[0].rate * (t->upper[variable] - t->lower[variable]);
        if (left <= TOLERANCE / 2) break;
        largest = larger(largest, pop(heap, &count).rate);
        t->flips[t->flip_count] = variable;
    }
    if (!count) return NONE;
    Breakpoint best = heap[0];
    for (double furthest = INFINITY; count && heap[0].ratio <= furthest;) {
        Breakpoint next = pop(heap, &count);
        furthest = smaller(furthest, larger(next.ratio, 0) + TOLERANCE / 2 / next.rate);
        if (next.rate > best.rate) best = next;
    }
    while (best.rate < WEAK_PIVOT * largest) best = heap[total - t->flip_count--];
    return best.variable;
}

static void make_flips(Tableau *t) {
    Vector *change = &t->scratch;
    for (int k = 0; k < t->flip_count; k++) {
        double before = t->value[t->flips[k]];
        flip(t, t->flips[k]);
        add_column(t, change, t->flips[k], before - t->value[t->flips[k]]);
    }
    solve_forward(&t->factors, change, false);
    for (int k = 0; k < change->count; k++) {
        t->basic[change->index[k]].value += change->value[change->index[k]];
        note_merit(t, change->index[k]);
    }
    clear_vector(change);
}

Ending run_dual(Tableau *t, int last_iteration) {
    int stalled = 0;
    bool is_in_doubt = false;
    make_dual_feasible(t);
    for (;;) {
        if (is_in_doubt || is_due_for_refactorizing(t)) {
            if (!t->factors.updates) return NEEDS_MEMORY;
            put_back_basics(t);
            if (!refactorize(t)) return NEEDS_MEMORY;
            make_dual_feasible(t);
            is_in_doubt = false;
        }
        int position = choose_leaving(t);
        if (position == NONE) return OPTIMAL;
        if (t->iterations >= last_iteration) return PAUSED;
        const Basic *basic = &t->basic[position];
        double assumed = basic->weight;
        compute_leaving_row(t, position);
        if (basic->weight > STALE_WEIGHT * assumed && t->listed_count > 1) {
            note_merit(t, position);
            continue;
        }
        compute_pivot_row(t);
        double bound = basic->value < basic->lower ? basic->lower : basic->upper;
        int variable = choose_entering(t, basic->value - bound);
        if (variable != NONE) compute_entering_column(t, variable);
        if (variable == NONE || !is_pivot_accurate(t, position, variable)) {
            if (!t->factors.updates) return variable == NONE ? INFEASIBLE : FAILED;
            is_in_doubt = true;
            continue;
        }
        if (t->flip_count) make_flips(t);
        /* A reduced cost that is a little past 0 would turn the step backwards. */
        if (attraction(t, variable) > 0) shift_cost(t, variable, -t->reduced[variable]);
        stalled = fabs(t->reduced[variable]) > TOLERANCE ? 0 : stalled + 1;
        pivot(t, position, variable, bound);
        if (stalled == STALLED_STEPS) {
            perturb(t);
            stalled = 0;
        }
    }
}
