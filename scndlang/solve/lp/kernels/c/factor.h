/* The basis as a product of triangular matrices, kept up to date as in Forrest and Tomlin (1972).

   Vectors are indexed by *position* in the order of pivots. An update retires one position and appends another, so
   that the upper matrix stays triangular and nothing in it has to move. */
#pragma once

#include "base.h"

#define MOST_UPDATES 192

typedef struct {
    int size;
    int updates;
    int room;        /* entries in each of the five matrices */
    int *position;   /* by row */
    int *row;        /* by position, among the first `size` */
    double *inverse; /* by position: of its pivot; 0 once it is retired */
    int *retired;    /* by update */
    uint64_t *has_lower;
    Sparse lower, lower_by_row, upper, upper_by_row;
    Sparse eliminations; /* by update: the rows that were added to the retired one */
    int64_t operations;

    /* For factorize.c alone */
    Sparse pattern;
    int *row_count, *column_count, *queue, *order;
    Vector column;
} Factors;

/* Takes all the memory that is left. `entries` is the most that a basis can have. */
void take_factors(Factors *f, Memory *memory, int size, int64_t entries);

/* Replaces the `count` candidates in `basic` by a basis, in order of position. It leaves out those that depend on
   others, and fills up with the first `size` columns, which must be the identity. False if there is no room. */
bool factorize(Factors *f, Sparse columns, int *basic, int count);

/* From positions of rows to those of basic columns. An entering column is noted for `update`. */
void solve_forward(Factors *f, Vector *x, bool is_entering);

/* The other way, with the transpose. For the row of a leaving column, give its position, and otherwise NONE. */
void solve_backward(Factors *f, Vector *x, int leaving);

/* Exchanges the columns that were last noted, and gives the new one's position. */
int update(Factors *f, int leaving, double pivot);

bool has_room_for_update(const Factors *f);
