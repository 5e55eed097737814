// What a set of members looks like once the other, hidden, variables are summed out.
#pragma once

#include "graph.hpp"

namespace bnhull::graph {

// The places of the members whose tables, given earlier members, are no causal mechanisms: a hidden cause of
// theirs also feeds an earlier one, or they or a hidden cause are among the `suspects`. `order` lists the
// places.
Ids confounded(const Graph& graph, IdSpan members, IdSpan order, IdSpan suspects);

// The latent projection (Verma and Pearl, 1990), by places among the members.
struct Projection {
  std::vector<Ids> causes;   // Of each member: those with a directed path to it through hidden variables.
  std::vector<Ids> cliques;  // Sets of two or more members that one hidden variable feeds.
};

Projection project(const Graph& graph, IdSpan members);

}  // namespace bnhull::graph
