// The d-convex hull and the causal hull, as docs/proofs.md describes them.
#pragma once

#include "graph.hpp"

namespace bnhull::graph {

enum class Rule {
  kLink,     // The path is an inducing path of the members before the added ones.
  kParents,  // It is two parents that are not adjacent, with their child between them.
  kFork,     // It leads down from the added variable to a member on either side.
  kMediator  // It is a directed path between two members that are not adjacent.
};

struct Reason {
  Rule rule;
  Ids path, added;
};

struct Hull {
  Ids variables;                // Ascending.
  std::vector<Reason> reasons;  // In the order of their finding; empty unless asked for.
  Id ancestors = 0;
  std::size_t work = 0;  // The arcs and variables that the sweeps looked at.
};

Hull find_hull(const Graph& graph, IdSpan keep, bool strong, bool causal, bool explain);

}  // namespace bnhull::graph
