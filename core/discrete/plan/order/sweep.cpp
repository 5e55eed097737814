#include <algorithm>
#include <numeric>
#include <queue>
#include <tuple>

#include "strategies.hpp"

namespace bnhull {
namespace {

// A variable at one end of its part of the graph: the last that a search reaches from the last that it
// reached.
int far_end(const OrderGraph& graph, int start, Ids& seen_in, int& searches) {
  for (int round = 0; round < 2; ++round) {
    Ids queue{start};
    seen_in[start] = ++searches;
    for (size_t next = 0; next < queue.size(); ++next) {
      for (int u : graph.neighbours(queue[next])) {
        if (seen_in[u] == searches) continue;
        seen_in[u] = searches;
        queue.push_back(u);
      }
    }
    start = queue.back();
  }
  return start;
}

}  // namespace

// Of the front, takes the variable that brings the fewest new ones into it, and of those the oldest (King,
// 1970).
Ids front_sweep(const OrderGraph& graph) {
  enum Place : uint8_t { kAhead, kInFront, kGone };
  std::vector<Place> places(graph.size(), kAhead);
  Ids sequence, strangers(graph.size()), ages(graph.size()), seen_in(graph.size());
  for (int v = 0; v < graph.size(); ++v) strangers[v] = static_cast<int>(graph.neighbours(v).size());
  using Entry = std::tuple<int, int, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> front;
  int age = 0, searches = 0;
  const auto reach = [&](int v) {
    if (places[v] != kAhead) return;
    places[v] = kInFront;
    front.emplace(strangers[v], ages[v] = ++age, v);
    for (int u : graph.neighbours(v)) {
      if (--strangers[u]; places[u] == kInFront) front.emplace(strangers[u], ages[u], u);
    }
  };
  for (int seed = 0; seed < graph.size(); ++seed) {
    if (places[seed] == kAhead) reach(far_end(graph, seed, seen_in, searches));
    while (!front.empty()) {
      const int v = std::get<2>(front.top());
      front.pop();
      if (places[v] == kGone) continue;
      places[v] = kGone;
      sequence.push_back(v);
      for (int u : graph.neighbours(v)) reach(u);
    }
  }
  return sequence;
}

// People declare a grid row by row, and time slices in turn.
Ids declared_sweep(const OrderGraph& graph) {
  Ids sequence(graph.size());
  std::iota(sequence.begin(), sequence.end(), 0);
  std::ranges::sort(sequence, {}, [&](int v) { return graph.declared[v]; });
  return sequence;
}

}  // namespace bnhull
