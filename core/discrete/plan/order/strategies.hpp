// The ways to find an order. All are judged by `Order::cost`.
#pragma once

#include <algorithm>
#include <cmath>

#include "order.hpp"

namespace bnhull {

// The search that a run of this cost repays, from a tenth to a third of its own time: the costlier the run,
// the slower its multiplications, and the further a first order tends to be from the best. Tune it on
// barley, diabetes, munin1 and munin4 in the `marginals` suite.
inline double worthwhile_effort(double cost, double repeats) {
  constexpr double kLeastShare = 0.015, kMostShare = 0.1, kCostOfLeastShare = 4e6;
  return std::clamp(kLeastShare * std::sqrt(cost / kCostOfLeastShare), kLeastShare, kMostShare) * cost *
         repeats;
}

// Which variables share a table.
struct OrderGraph {
  OrderGraph() = default;
  // A summed variable that only one table holds can go first at no loss: those go into `order` instead.
  OrderGraph(const Problem& problem, std::span<const Fate> all_fates, Order& order);

  int size() const { return static_cast<int>(names.size()); }
  IdSpan neighbours(int v) const { return IdSpan(adjacent).subspan(starts[v], starts[v + 1] - starts[v]); }
  int add(int name, int card, Fate fate);
  // The order that takes each fate in turn, and within one follows the sequence. Its cost is infinite if it
  // passes `bound`.
  Order priced(Ids sequence, double bound) const;

  Ids names, cards;  // Names are the problem's numbers.
  Ids declared;      // The model's ids.
  std::vector<Fate> fates;
  std::vector<size_t> starts{0};
  Ids adjacent;
};

void greedy_order(const Problem& problem, std::span<const Fate> fates, double repeats, Order& order);
Order greedy_order(const OrderGraph& graph, double repeats);

// Greedy scores open many fronts on grids and time slices, which then meet in one huge table. These keep one.
Ids front_sweep(const OrderGraph& graph);
Ids declared_sweep(const OrderGraph& graph);

// Simulated annealing on the tree of contractions (Kalachev, Panteleev and Yung, 2021), with restarts.
// It spends this share of what it could save.
void anneal(const Problem& problem, double repeats, double share, Team& team, Order& order);

}  // namespace bnhull
