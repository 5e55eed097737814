#include "collapse.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "marks.hpp"

namespace bnhull::graph {

Ids confounded(const Graph& graph, IdSpan members, IdSpan order, IdSpan suspects) {
  constexpr Id kMember = -2;
  Marks fed(graph.size());
  for (Id v : members) fed.set(v, kMember);
  const auto is_suspect = [&](Id v) { return std::ranges::binary_search(suspects, v); };
  Ids found;
  for (Id place : order) {
    bool shares = is_suspect(members[place]);
    const auto enter = [&](Id v) {
      if (fed[v] == kMember || fed[v] == place) return false;
      shares |= fed[v] != kNone || is_suspect(v);
      if (fed[v] != kNone) return false;
      fed.set(v, place);
      return true;
    };
    thread_search().run(graph.parents[members[place]], [&](Id v) { return graph.parents[v]; }, enter);
    if (shares) found.push_back(place);
  }
  return found;
}

Projection project(const Graph& graph, IdSpan members) {
  Ids places(graph.size(), kNone), seen_by(graph.size(), kNone);
  for (std::size_t i = 0; i < members.size(); ++i) places[members[i]] = static_cast<Id>(i);
  Projection projection{std::vector<Ids>(members.size()), {}};
  // Two members share a hidden cause just if they share one that has no hidden parent.
  std::map<Id, Ids> fed_by;
  const auto is_member = [&](Id v) { return places[v] != kNone; };
  for (Id place = 0; place < std::ssize(members); ++place) {
    const auto enter = [&](Id v) {
      if (std::exchange(seen_by[v], place) == place) return false;
      if (is_member(v)) {
        projection.causes[place].push_back(places[v]);
      } else if (std::ranges::all_of(graph.parents[v], is_member)) {
        fed_by[v].push_back(place);
      }
      return !is_member(v);
    };
    thread_search().run(graph.parents[members[place]], [&](Id v) { return graph.parents[v]; }, enter);
  }
  std::set<Ids> distinct;
  for (auto& [source, fed] : fed_by) {
    if (fed.size() > 1) distinct.insert(std::move(fed));
  }
  projection.cliques.assign(distinct.begin(), distinct.end());
  return projection;
}

}  // namespace bnhull::graph
