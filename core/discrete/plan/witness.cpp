#include "witness.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace bnhull {
namespace {

constexpr double kVisitsAMember = kPlanningALeaf / kWitnessVisit / 2;
constexpr int64_t kVisitsBetweenPolls = 100'000;

}  // namespace

// Draws states from the top down. At a dead end only its nearest ancestors are drawn again, and further
// ones the more often it has failed; all else keeps its state for as long as that stays possible.
bool WitnessSearch::find(const Model& model, const Request& check, double more, Team& team) {
  model_ = &model;
  evidence_ = check.evidence;
  random_ = {};
  problem_.survey(model, check);
  const int count = static_cast<int>(problem_.members.size());
  if (states_.size() < static_cast<size_t>(model.size())) states_.resize(model.size());
  for (size_t slot = 0; slot < check.observed.size(); ++slot)
    states_[check.observed[slot]] = evidence_->states[slot];
  levels_.assign(count, 1);
  failures_.assign(count, 0);
  double allowed = kVisitsAMember * count + more / kWitnessVisit;
  int64_t visits = 0;
  int member = 0;
  for (bool evenly = false; member < count && static_cast<double>(visits) < allowed; ++visits) {
    if (settle(member, evenly)) {
      ++member;
      continue;
    }
    const uint32_t failures = ++failures_[member];
    // Likely states suit likely evidence, and even odds suit the rest.
    evenly = std::popcount(failures) % 2;
    const int first = unsettle_around(member, 1 << std::countr_zero(failures));
    if (first == member) break;  // Nothing above it can change.
    member = first;
    if (visits > kVisitsBetweenPolls) {
      allowed -= static_cast<double>(visits);
      team.spend(kWitnessVisit * static_cast<double>(std::exchange(visits, 0)));
    }
  }
  team.spend(kWitnessVisit * static_cast<double>(visits));
  return member == count;
}

// Gives the member a state that its parents' states allow; false if there is none.
bool WitnessSearch::settle(int member, bool evenly) {
  const Id v = problem_.members[member];
  const Factor& factor = model_->factor(v);
  const int card = model_->card(v);
  size_t offset = 0;
  for (Id parent : factor.has_zero ? factor.parents() : IdSpan())
    offset = offset * model_->card(parent) + states_[parent];
  const double* row = model_->table(v) + offset * card;
  const bool draws = std::exchange(levels_[member], 0) > 0;
  if (problem_.slot(v) >= 0) return row[states_[v]] > 0;
  if (!draws && row[states_[v]] > 0) return true;
  const ptrdiff_t start = problem_.weights_start(v);
  const auto share = [&](int state) {
    if (start >= 0 && evidence_->weights[start + state] == 0) return 0.0;
    return evenly ? static_cast<double>(row[state] > 0) : row[state];
  };
  double total = 0;
  for (int state = 0; state < card; ++state) total += share(state);
  if (total == 0) {
    levels_[member] = 1;
    return false;
  }
  double rest = total * random_.uniform();
  for (int state = 0; state < card && rest >= 0; ++state) {
    if (share(state) == 0) continue;
    states_[v] = state;
    rest -= share(state);
  }
  return true;
}

// Asks for new draws of the ancestors within `reach` arcs, and gives the first of them.
int WitnessSearch::unsettle_around(int member, int reach) {
  int first = member;
  levels_[member] = reach + 1;
  for (int at = member; at >= first; --at) {
    const Factor& factor = model_->factor(problem_.members[at]);
    if (levels_[at] < 2 || !factor.has_zero) continue;
    for (Id parent : factor.parents()) {
      if (problem_.slot(parent) >= 0) continue;
      const int above = problem_.member(parent);
      levels_[above] = std::max(levels_[above], levels_[at] - 1);
      first = std::min(first, above);
    }
  }
  return first;
}

}  // namespace bnhull
