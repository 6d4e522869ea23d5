/* The part of an LP that is being worked on, with its basis:  minimize cost·x  with  columns·x = 0,  within bounds.

   The first `height` variables are the rows' slacks, whose columns are the identity. */
#pragma once

#include "factor.h"

#define TOLERANCE 1e-9 /* on bounds, and on reduced costs */
#define LEAST_PIVOT 1e-9

/* Which way a variable may move from where it is. One that is basic or fixed is STILL. */
enum { STILL = 0, UP = 1, DOWN = -1, EITHER = 2 };

typedef struct {
    double value, lower, upper;
    double weight; /* the squared length of its row of the inverse (Forrest and Goldfarb, 1992) */
} Basic;

/* A variable whose reduced cost falls towards 0 in a step of the dual method. */
typedef struct {
    double ratio, rate;
    int variable;
} Breakpoint;

typedef struct {
    int height;
    int width; /* with the slacks */
    Sparse columns;
    Sparse rows; /* without the slacks */

    /* By variable. A basic one's value and weight are stale until `put_back_basics`. */
    double *cost, *lower, *upper, *value, *weight;
    double *shifted_cost; /* what the reduced costs are taken from */
    double *reduced;
    int8_t *move;
    bool *is_basic;
    bool is_shifted;

    /* By position in the factors */
    int *variable; /* NONE once the position is retired */
    Basic *basic;
    double *merit; /* for leaving the basis; above 0 where it is outside its bounds */
    bool *is_listed;
    int *listed; /* all with a merit, and some without */
    int listed_count;

    double *duals; /* by row, as of the last `compute_reduced_costs` */
    Factors factors;
    int64_t factorized_at, factorizing_cost; /* in operations */
    Vector entering, leaving, scratch;       /* a column of the tableau, and a row of the inverse */
    double *pivot_row;                       /* by variable; its entries are listed in the next */
    int *in_pivot_row;
    int pivot_row_count;
    Breakpoint *breakpoints;
    int *flips;
    int flip_count;
    int iterations;
} Tableau;

/* False if the memory is not enough. The caller then fills in the columns, and the first five arrays by variable. */
bool take_tableau(Tableau *t, Memory *memory, int height, int width, int64_t entries);

/* Puts a variable that is not basic at the bound that is nearest to its value. */
void put_at_bound(Tableau *t, int variable);

/* Factorizes those that `is_basic` flags, and computes the reduced costs. False if there is no room. */
bool refactorize(Tableau *t);
bool is_due_for_refactorizing(const Tableau *t);
void put_back_basics(Tableau *t);
void compute_values(Tableau *t);
void compute_reduced_costs(Tableau *t);
void note_merit(Tableau *t, int position);

void add_column(const Tableau *t, Vector *x, int variable, double times);
void compute_entering_column(Tableau *t, int variable);
void compute_leaving_row(Tableau *t, int position);
void compute_pivot_row(Tableau *t); /* it may leave out the variables that are STILL */
void compute_whole_pivot_row(Tableau *t);
bool is_pivot_accurate(const Tableau *t, int position, int variable);

/* The variable enters, and moves until the one at the position has reached `bound`. */
void pivot(Tableau *t, int position, int variable, double bound);

/* Both stop at `last_iteration`. The dual method may shift costs; the primal one needs values within their bounds. */
Ending run_dual(Tableau *t, int last_iteration);
Ending run_primal(Tableau *t, int last_iteration);

/* By how much a variable's reduced cost invites it to move. */
static inline double attraction(const Tableau *t, int variable) {
    return t->move[variable] == EITHER ? fabs(t->reduced[variable]) : -t->move[variable] * t->reduced[variable];
}
