/* Shortest paths from one vertex, over lengths of 0 or more (Moore, 1959). A supply network's paths have few arcs, so
   a plain queue is several times quicker than Dijkstra's heap. */
#include "base.h"

/* The arcs that leave a vertex are its line. `queue` has room for one more than the vertices. */
EXPORTED void shortest_paths(int count, const int *start, const int *head, const double *length, int origin,
                             double *distance, int *before, int *queue, bool *is_queued) {
    for (int vertex = 0; vertex < count; vertex++) {
        distance[vertex] = INFINITY;
        before[vertex] = NONE;
        is_queued[vertex] = false;
    }
    distance[origin] = 0;
    queue[0] = origin;
    for (int next = 0, end = 1; next != end; next = next == count ? 0 : next + 1) {
        int tail = queue[next];
        is_queued[tail] = false;
        for (int arc = start[tail]; arc < start[tail + 1]; arc++) {
            double through = distance[tail] + length[arc];
            if (!(through < distance[head[arc]])) continue;
            distance[head[arc]] = through;
            before[head[arc]] = tail;
            if (is_queued[head[arc]]) continue;
            is_queued[head[arc]] = true;
            queue[end] = head[arc];
            end = end == count ? 0 : end + 1;
        }
    }
}
