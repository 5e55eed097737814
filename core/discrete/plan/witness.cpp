#include "witness.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace bnhull {
namespace {

// Visits to each member before looking ahead, and after. Tune them on diabetes and link in the `worst` suite.
constexpr double kFirstVisits = 3, kLaterVisits = kPlanningALeaf / kWitnessVisit;
constexpr int kSweeps = 3;
constexpr double kVisitsBetweenPolls = 100'000;

}  // namespace

bool WitnessSearch::find(const Model& model, const Request& check, double more, Team& team) {
  model_ = &model;
  random_ = {};
  problem_.survey(model, check);
  live_.prepare(model);
  if (states_.size() < static_cast<size_t>(model.size())) states_.resize(model.size());
  for (size_t slot = 0; slot < check.observed.size(); ++slot) {
    states_[check.observed[slot]] = check.evidence->states[slot];
    live_.reset(check.observed[slot], problem_, check.evidence);
  }
  for (Id v : problem_.members) live_.reset(v, problem_, check.evidence);
  const auto count = static_cast<double>(problem_.members.size());
  return repair(kFirstVisits * count, team) ||
         (look_ahead(team) && repair(kLaterVisits * count + more / kWitnessVisit, team));
}

// Draws states from the top down. At a dead end only its nearest ancestors are drawn again, and further
// ones the more often it has failed; all else keeps its state for as long as that stays possible.
bool WitnessSearch::repair(double allowed, Team& team) {
  const int count = static_cast<int>(problem_.members.size());
  levels_.assign(count, 1);
  failures_.assign(count, 0);
  double visits = 0;
  int member = 0;
  for (; member < count && visits < allowed; ++visits) {
    if (settle(member)) {
      ++member;
      continue;
    }
    const int first = unsettle_around(member, 1 << std::countr_zero(++failures_[member]));
    if (first == member) break;  // Nothing above it can change.
    member = first;
    if (visits > kVisitsBetweenPolls) {
      allowed -= visits;
      team.spend(kWitnessVisit * std::exchange(visits, 0));
    }
  }
  team.spend(kWitnessVisit * visits);
  return member == count;
}

// Removes states that cannot lead to the evidence, in sweeps up and down. False if a variable loses all.
bool WitnessSearch::look_ahead(Team& team) {
  const Ids& members = problem_.members;
  // When each member last lost a state, and when its table was last read.
  std::vector<int> changed(members.size()), revised(members.size());
  int clock = 1;
  const auto changed_at = [&](Id v) {
    return problem_.slot(v) >= 0 || problem_.member(v) < 0 ? 1 : changed[problem_.member(v)];
  };
  for (size_t i = 0; i < members.size(); ++i) changed[i] = problem_.weights_start(members[i]) >= 0;
  bool possible = true;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (size_t step = 0; step < members.size() && possible; ++step) {
      const size_t i = sweep % 2 ? step : members.size() - 1 - step;
      const Factor& factor = model_->factor(members[i]);
      // Going up, only a loss of its own can narrow a table's parents.
      const IdSpan causes = sweep % 2 ? factor.scope : factor.scope.last(1);
      if (!factor.has_zero || std::ranges::none_of(causes, [&](Id v) { return changed_at(v) > revised[i]; }))
        continue;
      revised[i] = ++clock;
      possible = live_.revise(
          members[i], [&](Id v) { return problem_.slot(v) >= 0; },
          [&](Id v) { changed[problem_.member(v)] = clock; });
    }
  }
  team.spend(kRevisingARow * live_.take_work());
  return possible;
}

// Gives the member a live state that its parents' states allow, each as likely; false if there is none.
bool WitnessSearch::settle(int member) {
  const Id v = problem_.members[member];
  const std::span<const uint64_t> live = live_.of(v);
  const uint64_t* row = live.data();
  if (const Factor& factor = model_->factor(v); factor.has_zero) {
    size_t offset = 0;
    for (Id parent : factor.parents()) offset = offset * model_->card(parent) + states_[parent];
    row = model_->positive_rows(v) + offset * live.size();
  }
  int& state = states_[v];
  if (std::exchange(levels_[member], 0) == 0 && (row[state / 64] >> state % 64 & 1)) return true;
  size_t count = 0;
  for (size_t w = 0; w < live.size(); ++w) count += std::popcount(row[w] & live[w]);
  if (count == 0) {
    levels_[member] = 1;
    return false;
  }
  size_t skipped = count == 1 ? 0 : random_.below(count);
  for (size_t w = 0;; ++w) {
    for (uint64_t word = row[w] & live[w]; word; word &= word - 1) {
      if (skipped-- > 0) continue;
      state = static_cast<int>(64 * w) + std::countr_zero(word);
      return true;
    }
  }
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
