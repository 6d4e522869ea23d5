/* An LP as the caller holds it, and the part of it that is in the tableau. */
#pragma once

#include "tableau.h"

/* The same numbers as in simplex.py. */
enum { AT_LOWER, AT_UPPER, BASIC };

/* Minimize cost·x with row_lower <= matrix·x <= row_upper and lower <= x <= upper. Mirrored in simplex.py. */
typedef struct {
    int width;
    int height;    /* with the dense rows, which come last */
    Sparse matrix; /* by column */
    int dense_height, dense_width;
    const double *dense;    /* row after row */
    const int *dense_place; /* by column: its place in a dense row, or NONE */
    const int *group;       /* by column: those of one group are rivals, and few of them are held; or NONE */
    int group_count;
    const double *cost, *lower, *upper, *row_lower, *row_upper;
    double accuracy; /* the share of the objective that the columns not held may still be able to save */
    int most_iterations;

    /* Where it starts, and where it has ended. The first two are by column, and then by row. */
    int8_t *status;
    float *weight;
    double *duals;

    double *x, *reduced;
    double objective;
    int iterations;
    int64_t operations;
} Problem;

typedef struct {
    bool *is_held; /* by column */
    int *columns;  /* by column of the tableau, after the slacks */
    int column_count;
    int *rows;            /* by row of the tableau */
    int *place;           /* by row: which that is, or NONE */
    double *least, *most; /* by row: what the columns held can add up to */
} Part;

/* Builds the tableau of the columns held, and of the rows that they could break. False if memory is not enough. */
bool load_part(const Problem *p, Part *part, Tableau *t, Memory *memory);

/* Hands the tableau's basis, values and duals back. */
void store_part(Problem *p, const Part *part, Tableau *t);

/* Solves a tableau that has been loaded, and checks the answer. */
Ending solve_tableau(Tableau *t, int most_iterations);
