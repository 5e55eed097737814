// The module bnhull._core.graph. Every id is checked here, and every search runs without the GIL.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <limits>
#include <tuple>

#include "collapse.hpp"
#include "common/binding.hpp"
#include "graph.hpp"
#include "hull.hpp"
#include "separation.hpp"

using namespace bnhull;
using namespace bnhull::graph;

namespace {

using IdArray = Array<const Id>;

Id checked(Id size, Id v) {
  if (v < 0 || v >= size) throw std::out_of_range("no variable has this id");
  return v;
}

Id checked(const Graph& graph, Id v) { return checked(graph.size(), v); }

IdSpan checked(const Graph& graph, const Ids& ids) {
  for (Id v : ids) checked(graph, v);
  return ids;
}

Adjacency checked_lists(const IdArray& offsets, const IdArray& ids) {
  Adjacency lists{Ids(offsets.data(), offsets.data() + offsets.size()),
                  Ids(ids.data(), ids.data() + ids.size())};
  if (lists.offsets.empty() || lists.offsets.size() > std::size_t{std::numeric_limits<Id>::max()} ||
      lists.offsets.front() != 0 || !std::ranges::is_sorted(lists.offsets) ||
      static_cast<std::size_t>(lists.offsets.back()) != lists.ids.size()) {
    throw std::invalid_argument("the offsets must rise from 0 to the number of arcs");
  }
  for (Id v : lists.ids) checked(lists.size(), v);
  return lists;
}

Ids listed(IdSpan ids) { return Ids(ids.begin(), ids.end()); }

nb::bytes order_as_bytes(const Graph& graph) {
  Ids order;
  {
    const Unlocked unlocked;
    order = topological_order(graph);
  }
  return as_bytes(order);
}

Ids find_cycle(const Graph& graph) {
  try {
    topological_order(graph);
  } catch (const Cycle& cycle) {
    return cycle.variables;
  }
  return {};
}

auto explain(const Graph& graph, const Ids& keep, bool strong, bool causal) {
  Hull hull = find_hull(graph, checked(graph, keep), strong, causal, true);
  std::vector<std::tuple<int, Ids, Ids>> reasons;
  for (Reason& reason : hull.reasons)
    reasons.emplace_back(static_cast<int>(reason.rule), std::move(reason.path), std::move(reason.added));
  return std::tuple(std::move(hull.variables), std::move(reasons), hull.ancestors);
}

// One call, because on a small network each costs as much as the work.
auto collapse(const Graph& graph, const Ids& keep, bool strong, bool causal, const Ids& suspects) {
  Ids members = find_hull(graph, checked(graph, keep), strong, causal, false).variables, changed;
  Graph local = subgraph(graph, members);
  for (Id place = 0; place < local.size(); ++place) {
    if (local.parents[place].size() < graph.parents[members[place]].size()) changed.push_back(place);
  }
  const bool clear = changed.size() < 2 && suspects.empty();
  Ids observational = clear ? Ids() : confounded(graph, members, topological_order(local), suspects);
  return std::tuple(std::move(members), std::move(local), std::move(changed), std::move(observational));
}

}  // namespace

NB_MODULE(graph, m) {
  const nb::call_guard<Unlocked> released;
  nb::set_leak_warnings(false);
  using G = const Graph&;
  using Set = const Ids&;

  nb::class_<Graph>(m, "Graph")
      .def("__init__",
           [](Graph* self, const IdArray& offsets, const IdArray& parents) {
             const Unlocked unlocked;
             new (self) Graph(checked_lists(offsets, parents));
           })
      .def("parents", [](G g, Id v) { return listed(g.parents[checked(g, v)]); })
      .def("children", [](G g, Id v) { return listed(g.children[checked(g, v)]); })
      .def("arcs", [](G g) { return std::pair(as_bytes(g.parents.offsets), as_bytes(g.parents.ids)); })
      .def(
          "subgraph", [](G g, Set kept) { return subgraph(g, checked(g, kept)); }, released)
      .def("order", order_as_bytes)
      .def("cycle", find_cycle, released)
      .def("repeated_arc", repeated_arc, released)
      .def(
          "ancestors", [](G g, Set vs) { return ascending(closure(g.parents, checked(g, vs)), g.size()); },
          released)
      .def(
          "hull",
          [](G g, Set keep, bool strong, bool causal) {
            return find_hull(g, checked(g, keep), strong, causal, false).variables;
          },
          released)
      .def(
          "hull_work",
          [](G g, Set keep, bool strong, bool causal, bool explain) {
            return find_hull(g, checked(g, keep), strong, causal, explain).work;
          },
          released)
      .def("explain", explain, released)
      .def("collapse", collapse, released)
      .def(
          "confounded",
          [](G g, Set members, Set order, Set suspects) {
            for (Id place : order) checked(static_cast<Id>(members.size()), place);
            return confounded(g, checked(g, members), order, suspects);
          },
          released)
      .def(
          "project",
          [](G g, Set members) {
            Projection projection = project(g, checked(g, members));
            return std::pair(std::move(projection.causes), std::move(projection.cliques));
          },
          released)
      .def(
          "d_separated",
          [](G g, Set xs, Set ys, Set given) {
            return d_separated(g, checked(g, xs), checked(g, ys), checked(g, given));
          },
          released)
      .def(
          "reachable", [](G g, Id u, Set given) { return reachable(g, checked(g, u), checked(g, given)); },
          released)
      .def(
          "close_separator", [](G g, Id u, Id v) { return close_separator(g, checked(g, u), checked(g, v)); },
          released)
      .def(
          "inducing_path",
          [](G g, Id u, Id v, Set vs) {
            return inducing_path(g, checked(g, u), checked(g, v), checked(g, vs));
          },
          released)
      .def(
          "information_pairs", [](G g, Set vs) { return information_pairs(g, checked(g, vs)); }, released)
      .def("d_components", [](G g, Set vs) { return d_components(g, checked(g, vs)); }, released);
}
