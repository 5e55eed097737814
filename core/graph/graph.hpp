// A directed graph in compressed rows, and the part of it that lies above some variables.
#pragma once

#include <stdexcept>
#include <utility>

#include "common/ids.hpp"

namespace bnhull::graph {

// One list of variables for each variable.
struct Adjacency {
  Ids offsets{0};
  Ids ids;

  Id size() const { return static_cast<Id>(offsets.size() - 1); }
  IdSpan operator[](Id v) const { return {ids.data() + offsets[v], ids.data() + offsets[v + 1]}; }
};

struct Graph {
  Adjacency parents;
  Adjacency children;  // Each list ascends.

  Graph() = default;
  explicit Graph(Adjacency parent_lists);
  Id size() const { return parents.size(); }
};

// Thrown by whatever needs a topological order. Each variable is a parent of the next.
struct Cycle : std::invalid_argument {
  Ids variables;

  explicit Cycle(Ids cycle) : std::invalid_argument("the graph has a cycle"), variables(std::move(cycle)) {}
};

// The subgraph on some roots and their ancestors, renumbered in a topological order. Building it takes
// time in proportion to its own size, however large the whole graph is.
struct Ancestry {
  Graph graph;   // Its lists of parents ascend too.
  Ids original;  // The id of each variable in the whole graph.
  Ids roots;     // The new ids of the roots, in the order given.

  Ancestry(const Graph& whole, IdSpan whole_roots);
  bool adjacent(Id u, Id v) const;
  Ids restored(Ids local) const;
};

Ids topological_order(const Graph& graph);

// The sources and all that can be reached from them along the lists without entering a barred variable.
Ids closure(const Adjacency& lists, IdSpan sources, IdSpan barred = {});

// Distinct ids below `bound`, in ascending order.
Ids ascending(Ids ids, Id bound);

// The arcs between some variables, which are numbered in the order given. The cost is theirs alone.
Graph subgraph(const Graph& graph, IdSpan kept);

// The parent and child of an arc that is there twice, or nothing.
Ids repeated_arc(const Graph& graph);

}  // namespace bnhull::graph
