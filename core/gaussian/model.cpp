#include "model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bnhull::gaussian {
namespace {

// A row with more hidden terms than this would make a dense block, so it becomes a chain of partial sums.
constexpr std::size_t kLongestRow = 64;
constexpr std::size_t kTermsInPartialSum = 16;

// Noise below this share of a parent's variance makes a variable rigid.
constexpr double kRigid = 1e-10;

void demand(bool condition) {
  if (!condition) throw std::invalid_argument("the arrays do not describe a Gaussian network");
}

}  // namespace

Model::Model(Rows given_parents, Values given_intercepts, Values given_variances, std::span<const int> order)
    : parents(std::move(given_parents)),
      intercepts(std::move(given_intercepts)),
      variances(std::move(given_variances)),
      children(order.size()),
      rigid(order.size()),
      rank(order.size(), -1) {
  demand(parents.offsets.size() == order.size() + 1 && parents.offsets.front() == 0);
  demand(std::is_sorted(parents.offsets.begin(), parents.offsets.end()));
  demand(parents.offsets.back() == parents.ids.size() && parents.ids.size() == parents.values.size());
  demand(intercepts.size() == order.size() && variances.size() == order.size());
  for (int position = 0; position < size(); ++position) {
    const int v = order[position];
    demand(v >= 0 && v < size() && rank[v] < 0);
    for (int p : parents.ids_of(v)) {
      demand(p >= 0 && p < size() && rank[p] >= 0 && (children[p].empty() || children[p].back() != v));
      children[p].push_back(v);
    }
    rank[v] = position;
  }
  Values scales = variances;
  for (int v : order) {
    for (std::size_t i = parents.offsets[v]; i < parents.offsets[v + 1]; ++i)
      scales[v] =
          std::max(scales[v], std::min(1.0, parents.values[i] * parents.values[i]) * scales[parents.ids[i]]);
    rigid[v] = variances[v] <= kRigid * scales[v];
  }
}

Scope::Scope(const Model& model)
    : model_(model), role_(model.size(), kIrrelevant), reached_(model.size()), column_(model.size()) {}

void Scope::mark_ancestors(int variable, Role role) {
  search_.run(
      {&variable, 1}, [&](Id v) { return model_.parents.ids_of(v); },
      [&](Id v) { return std::exchange(role_[v], std::max(role_[v], role)) < role; });
}

void Scope::observe(int variable) {
  mark_ancestors(variable, kAboveEvidence);
  role_[variable] = kObserved;
}

System Scope::around(std::span<const int> targets, bool barren_first) {
  Ids owners;
  const auto reach = [&](int v) {
    if (!std::exchange(reached_[v], char{1})) owners.push_back(v);
  };
  for (int target : targets) {
    mark_ancestors(target, kBarren);
    if (!observed(target)) reach(target);
  }
  for (std::size_t next = 0; next < owners.size(); ++next) {
    const int v = owners[next];
    for (int p : model_.parents.ids_of(v))
      if (!observed(p)) reach(p);
    if (observed(v)) continue;
    for (int child : model_.children[v])
      if (role_[child] != kIrrelevant) reach(child);
  }
  for (int v : owners) reached_[v] = 0;

  const auto rest = std::partition(owners.begin(), owners.end(),
                                   [&](int v) { return barren_first && role_[v] == kBarren; });
  std::sort(owners.begin(), rest, [&](int a, int b) { return model_.rank[a] > model_.rank[b]; });
  return build(owners, static_cast<int>(rest - owners.begin()), targets);
}

System Scope::of_evidence() {
  Ids owners;
  for (int v = 0; v < model_.size(); ++v)
    if (role_[v] >= kAboveEvidence) owners.push_back(v);
  return build(owners, 0, {});
}

System Scope::build(const Ids& owners, int triangular, std::span<const int> targets) {
  System system;
  system.triangular = triangular;
  for (int v : owners)
    if (!observed(v)) column_[v] = system.columns++;
  for (int v : owners) add_equation(system, v, system.hidden.size() >= triangular);
  for (int target : targets) system.target_columns.push_back(observed(target) ? -1 : column_[target]);
  return system;
}

void Scope::add_equation(System& system, int variable, bool may_split) const {
  const auto parents = model_.parents.ids_of(variable);
  const auto weights = model_.parents.values_of(variable);
  std::vector<std::pair<int, double>> terms;
  for (std::size_t i = 0; i < parents.size(); ++i)
    if (!observed(parents[i])) terms.emplace_back(parents[i], weights[i]);

  std::size_t parts = 1;
  if (may_split && terms.size() > kLongestRow) {
    // Children that share their parents then have chains that run side by side.
    std::sort(terms.begin(), terms.end());
    parts = (terms.size() + kTermsInPartialSum - 1) / kTermsInPartialSum;
  }
  // Each part takes its share of the noise, so that splitting makes no row exact.
  const bool exact = model_.variances[variable] == 0;
  const double scale =
      exact ? 1 : std::sqrt(static_cast<double>(parts)) / std::sqrt(model_.variances[variable]);
  for (std::size_t part = 0; part < parts; ++part) {
    const bool last = part + 1 == parts;
    if (part > 0) system.hidden.add(system.columns - 1, -scale);
    const int own = !last ? system.columns++ : observed(variable) ? -1 : column_[variable];
    if (own < 0) {
      system.known.add(variable, -scale);
    } else {
      system.hidden.add(own, scale);
    }
    system.defined.push_back(model_.rigid[variable] ? own : -1);
    const std::size_t begin = part * kTermsInPartialSum,
                      end = last ? terms.size() : begin + kTermsInPartialSum;
    for (std::size_t i = begin; i < end; ++i)
      system.hidden.add(column_[terms[i].first], -scale * terms[i].second);
    for (std::size_t i = 0; last && i < parents.size(); ++i)
      if (observed(parents[i])) system.known.add(parents[i], scale * weights[i]);
    system.hidden.close();
    system.known.close();
    system.constants.push_back(last ? scale * model_.intercepts[variable] : 0);
    system.exact.push_back(exact);
    system.owners.push_back(variable);
    system.log_scale += std::log(scale);
  }
}

}  // namespace bnhull::gaussian
