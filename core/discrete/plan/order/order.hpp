// Choosing the order in which variables are eliminated.
#pragma once

#include "discrete/plan/problem.hpp"

namespace bnhull {

struct Order {
  std::vector<int> variables;
  double cost = 0;    // The entries of all the products, had they been built.
  double effort = 0;  // What the first greedy pass took.
  double spent = 0;   // What the whole search took, in multiplications.
  double widest = 0;  // The entries of the largest table that is built.
};

bool is_worth_searching(const Order& first, double repeats);

// Searches for as long as is worth it when the order will be run `repeats` times; 0 takes the first found.
// Effort is counted, not timed, so the same problem always gets the same order.
// A relaxed order may put chosen variables before summed ones.
void find_order(const Problem& problem, bool relaxed, double repeats, Order& order);

// From the leaves up, with each chosen variable right after its last child. Relaxed, no choice can then lean
// on the states of summed variables below it.
Ids upward_order(const Problem& problem);

}  // namespace bnhull
