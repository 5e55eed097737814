#include "graph.hpp"

#include <algorithm>
#include <numeric>

#include "marks.hpp"

namespace bnhull::graph {
namespace {

// The roots and their ancestors, parents first. Leaves each one's place in `places`.
Ids parents_first(const Adjacency& parents, IdSpan roots, Marks& places) {
  constexpr Id kOnPath = -2;
  Ids order;
  order.reserve(64);
  AncestorSearch& search = thread_search();
  const auto enter = [&](Id v) {
    if (places[v] == kOnPath) {
      const Ids path = search.path();
      Ids cycle{v};
      cycle.insert(cycle.end(), path.rbegin(), std::find(path.rbegin(), path.rend(), v));
      throw Cycle(std::move(cycle));
    }
    if (places[v] != kNone) return false;
    places.set(v, kOnPath);
    return true;
  };
  const auto leave = [&](Id v) {
    places.set(v, static_cast<Id>(order.size()));
    order.push_back(v);
  };
  search.run(roots, [&](Id v) { return parents[v]; }, enter, leave);
  return order;
}

// Still parents first, but layer by layer. The front of a search then lies together in memory, which
// matters once the graph is out of cache.
void sort_by_depth(const Adjacency& parents, Ids& order, Marks& places) {
  Ids depths(order.size()), starts(order.size() + 1), sorted(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (Id parent : parents[order[i]]) depths[i] = std::max(depths[i], depths[places[parent]] + 1);
    ++starts[depths[i] + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::size_t i = 0; i < order.size(); ++i) {
    places.set(order[i], starts[depths[i]]);
    sorted[starts[depths[i]]++] = order[i];
  }
  order = std::move(sorted);
}

}  // namespace

Graph::Graph(Adjacency parent_lists) : parents(std::move(parent_lists)) {
  // Each offset starts at the end of its list, and has reached the start when the list is full.
  children.offsets.assign(parents.offsets.size(), 0);
  for (Id parent : parents.ids) ++children.offsets[parent];
  std::partial_sum(children.offsets.begin(), children.offsets.end(), children.offsets.begin());
  children.ids.resize(parents.ids.size());
  for (Id child = size() - 1; child >= 0; --child) {
    for (Id parent : parents[child]) children.ids[--children.offsets[parent]] = child;
  }
}

Ancestry::Ancestry(const Graph& whole, IdSpan whole_roots) {
  Marks places(whole.size());
  original = parents_first(whole.parents, whole_roots, places);
  constexpr std::size_t kMostCached = 1 << 14;
  if (original.size() > kMostCached) sort_by_depth(whole.parents, original, places);
  roots.reserve(whole_roots.size());
  for (Id root : whole_roots) roots.push_back(places[root]);

  Adjacency parents;
  parents.offsets.reserve(original.size() + 1);
  for (Id v : original) {
    parents.offsets.push_back(parents.offsets.back() + static_cast<Id>(whole.parents[v].size()));
  }
  parents.ids.resize(parents.offsets.back());
  auto next = parents.ids.begin();
  for (Id v : original) {
    const auto first = next;
    for (Id parent : whole.parents[v]) *next++ = places[parent];
    if (!std::is_sorted(first, next)) std::sort(first, next);
  }
  graph = Graph(std::move(parents));
}

bool Ancestry::adjacent(Id u, Id v) const {
  return std::ranges::binary_search(graph.parents[std::max(u, v)], std::min(u, v));
}

Ids Ancestry::restored(Ids local) const {
  for (Id& v : local) v = original[v];
  return local;
}

Ids topological_order(const Graph& graph) {
  Ids all(graph.size());
  std::iota(all.begin(), all.end(), 0);
  Marks places(graph.size());
  return parents_first(graph.parents, all, places);
}

Ids closure(const Adjacency& lists, IdSpan sources, IdSpan barred) {
  Marks seen(lists.size());
  for (Id v : barred) seen.set(v, 0);
  const std::size_t first = seen.touched().size();
  for (Id v : sources) seen.set(v, 0);
  const auto enter = [&](Id v) {
    const bool is_new = seen[v] == kNone;
    seen.set(v, 0);
    return is_new;
  };
  for (Id v : sources) thread_search().run(lists[v], [&](Id u) { return lists[u]; }, enter);
  return Ids(seen.touched().begin() + static_cast<std::ptrdiff_t>(first), seen.touched().end());
}

Ids ascending(Ids ids, Id bound) {
  constexpr Id kSparse = 32;  // Fewer ids than one in so many are sorted faster than the range is scanned.
  if (ids.size() < static_cast<std::size_t>(bound / kSparse + kSparse)) {
    std::ranges::sort(ids);
    return ids;
  }
  std::vector<char> present(bound);
  for (Id v : ids) present[v] = true;
  ids.clear();
  for (Id v = 0; v < bound; ++v) {
    if (present[v]) ids.push_back(v);
  }
  return ids;
}

Graph subgraph(const Graph& graph, IdSpan kept) {
  Marks places(graph.size());
  for (std::size_t i = 0; i < kept.size(); ++i) places.set(kept[i], static_cast<Id>(i));
  Adjacency parents;
  parents.offsets.reserve(kept.size() + 1);
  parents.ids.reserve(2 * kept.size());
  for (Id v : kept) {
    for (Id parent : graph.parents[v]) {
      if (places[parent] != kNone) parents.ids.push_back(places[parent]);
    }
    parents.offsets.push_back(static_cast<Id>(parents.ids.size()));
  }
  return Graph(std::move(parents));
}

Ids repeated_arc(const Graph& graph) {
  for (Id parent = 0; parent < graph.size(); ++parent) {
    const IdSpan children = graph.children[parent];
    const auto twice = std::adjacent_find(children.begin(), children.end());
    if (twice != children.end()) return {parent, *twice};
  }
  return {};
}

}  // namespace bnhull::graph
