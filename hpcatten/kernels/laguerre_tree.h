/* A balanced tree of boxes over seeds in spatial order. It needs no bucket size, so it serves any mix of grain sizes.

   Leaf k of 2^depth holds the seeds from count·k / 2^depth on. Node 1 is the root; node n has children 2n, 2n + 1. */
#ifndef HPCATTEN_LAGUERRE_TREE_H
#define HPCATTEN_LAGUERRE_TREE_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

enum { LEAF_SEEDS = 12, MOST_DEPTH = 64 };

/* In 2D at[2] is 0. While balls are being packed, `weight` holds the radius. */
typedef struct { double at[3], weight; } Seed;
typedef struct { double low[3], high[3], top_weight; } Node;
typedef struct { const Seed *seeds; int64_t count; int depth; Node *nodes; } Tree;

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static inline int depth_for(int64_t count) {
  int depth = 0;
  while (count > (int64_t)LEAF_SEEDS << depth) depth++;
  return depth;
}

static inline int64_t first_seed(int64_t count, int depth, int64_t part) { return count * part >> depth; }

/* The caller frees `nodes`, which is NULL if there is no memory. */
static inline Tree fit_tree(const Seed *seeds, int64_t count) {
  int depth = depth_for(count);
  int64_t leaves = (int64_t)1 << depth;
  Node *nodes = malloc(2 * leaves * sizeof(Node));
  for (int64_t n = 2 * leaves - 1; nodes && n > 0; n--) {
    Node box = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, -INFINITY};
    if (n >= leaves) {
      for (int64_t i = first_seed(count, depth, n - leaves); i < first_seed(count, depth, n - leaves + 1); i++) {
        for (int a = 0; a < 3; a++) {
          box.low[a] = lesser(box.low[a], seeds[i].at[a]);
          box.high[a] = greater(box.high[a], seeds[i].at[a]);
        }
        box.top_weight = greater(box.top_weight, seeds[i].weight);
      }
    } else {
      const Node *left = nodes + 2 * n, *right = left + 1;
      for (int a = 0; a < 3; a++) {
        box.low[a] = lesser(left->low[a], right->low[a]);
        box.high[a] = greater(left->high[a], right->high[a]);
      }
      box.top_weight = greater(left->top_weight, right->top_weight);
    }
    nodes[n] = box;
  }
  return (Tree){seeds, count, depth, nodes};
}

static inline double squared_distance_to(const Node *box, const double *at) {
  double gap[3];
  for (int a = 0; a < 3; a++) gap[a] = at[a] - lesser(greater(at[a], box->low[a]), box->high[a]);
  return dot(gap, gap);
}

/* Whether a seed at that squared distance and of that weight matters to a query with two parameters.
   It must not turn false as the distance falls or the weight rises. */
typedef int Matters(double squared_distance, double weight, double first, double second);

/* Writes every seed but `self` that matters, in rising order, and returns how many. `found` has room for all. */
static inline __attribute__((always_inline)) int64_t search(const Tree *tree, int64_t self, Matters matters,
                                                            double first, double second, int32_t *found) {
  const double *at = tree->seeds[self].at;
  int64_t leaves = (int64_t)1 << tree->depth, stack[MOST_DEPTH] = {1}, waiting = 1, count = 0;
  while (waiting) {
    int64_t n = stack[--waiting];
    if (n < leaves) {
      for (int64_t child = 2 * n + 1; child >= 2 * n; child--) {
        const Node *box = tree->nodes + child;
        stack[waiting] = child;
        waiting += matters(squared_distance_to(box, at), box->top_weight, first, second);
      }
      continue;
    }
    int64_t stop = first_seed(tree->count, tree->depth, n - leaves + 1);
    for (int64_t j = first_seed(tree->count, tree->depth, n - leaves); j < stop; j++) {
      const Seed *other = tree->seeds + j;
      double apart[3] = {other->at[0] - at[0], other->at[1] - at[1], other->at[2] - at[2]};
      found[count] = (int32_t)j;
      count += matters(dot(apart, apart), other->weight, first, second) & (j != self);
    }
  }
  return count;
}

/* Reorders order[low..high] so that no seed before `middle` lies further along `axis` than one from it on. */
static inline void split_at(const Seed *seeds, int32_t *order, int64_t low, int64_t high, int64_t middle, int axis) {
  while (low < high) {
    double pivot = seeds[order[middle]].at[axis];
    int64_t i = low, j = high;
    while (i <= j) {
      while (seeds[order[i]].at[axis] < pivot) i++;
      while (seeds[order[j]].at[axis] > pivot) j--;
      if (i <= j) {
        int32_t kept = order[i];
        order[i++] = order[j];
        order[j--] = kept;
      }
    }
    if (j < middle) low = i;
    if (middle < i) high = j;
  }
}

#endif
