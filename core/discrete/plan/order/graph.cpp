#include <algorithm>
#include <numeric>
#include <utility>

#include "strategies.hpp"

namespace bnhull {

int OrderGraph::add(int name, int card, Fate fate) {
  names.push_back(name);
  cards.push_back(card);
  fates.push_back(fate);
  return size() - 1;
}

OrderGraph::OrderGraph(const Problem& problem, std::span<const Fate> all_fates, Order& order) {
  // The tables of each variable, in compressed rows.
  Ids ends(problem.size() + 1), renumbered(problem.size(), kNone);
  const auto each_use = [&](auto visit) {
    for (const Leaf& leaf : problem.leaves) {
      for (int v : leaf.is_table() ? problem.scope(leaf) : IdSpan()) visit(v, leaf);
    }
  };
  each_use([&](int v, const Leaf&) { ++ends[v + 1]; });
  for (int v = 0; v < problem.size(); ++v) {
    if (ends[v + 1] == 1 && all_fates[v] == Fate::kSummed) continue;
    renumbered[v] = add(v, problem.cards[v], all_fates[v]);
    declared.push_back(problem.variables[v]);
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<const Leaf*> tables(ends.back());
  each_use([&](int v, const Leaf& leaf) { tables[ends[v]++] = &leaf; });
  Ids seen_by(problem.size(), kNone);
  for (int v = 0; v < problem.size(); ++v) {
    const auto own = std::span(tables).first(ends[v]).subspan(v ? ends[v - 1] : 0);
    if (renumbered[v] == kNone) {
      double entries = 1;
      for (int u : problem.scope(*own[0])) entries *= problem.cards[u];
      order.variables.push_back(v);
      order.cost += entries;
      continue;
    }
    seen_by[v] = v;
    for (const Leaf* leaf : own) {
      for (int u : problem.scope(*leaf)) {
        if (renumbered[u] != kNone && std::exchange(seen_by[u], v) != v) adjacent.push_back(renumbered[u]);
      }
    }
    starts.push_back(adjacent.size());
  }
}

Order OrderGraph::priced(Ids sequence, double bound) const {
  std::ranges::stable_sort(sequence, {}, [&](int v) { return fates[v]; });
  // The sequence may leave out kept variables, which come last.
  Ids positions(size(), size()), seen_by(size(), kNone), table;
  for (int i = 0; i < std::ssize(sequence); ++i) positions[sequence[i]] = i;
  // What earlier eliminations have joined to each variable: only the first of a table's variables is told.
  std::vector<Ids> joined(size());
  Order order;
  for (int v : sequence) {
    if (fates[v] == Fate::kKept) break;
    table.clear();
    double entries = 1;
    const Ids inherited = std::move(joined[v]);
    for (IdSpan others : {neighbours(v), IdSpan(inherited)}) {
      for (int u : others) {
        if (positions[u] <= positions[v] || std::exchange(seen_by[u], v) == v) continue;
        table.push_back(u);
        entries *= cards[u];
      }
    }
    order.variables.push_back(names[v]);
    order.widest = std::max(order.widest, entries);
    if ((order.cost += entries * cards[v]) >= bound) return {{}, kInfinity};
    if (table.empty()) continue;
    Ids& next = joined[*std::ranges::min_element(table, {}, [&](int u) { return positions[u]; })];
    next.insert(next.end(), table.begin(), table.end());
  }
  return order;
}

}  // namespace bnhull
