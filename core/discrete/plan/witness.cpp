#include "witness.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace bnhull {
namespace {

// The dead ends allowed before looking ahead; then the visits to each member after one sweep, and after
// three. Tune them on diabetes and link in the `worst` suite.
constexpr double kFirstDeadEnds = 8, kEarlyVisits = 10, kLaterVisits = kPlanningALeaf / kWitnessVisit;
constexpr double kVisitsBetweenPolls = 100'000;

}  // namespace

bool WitnessSearch::find(const Model& model, const Request& check, double more, Team& team) {
  model_ = &model;
  evidence_ = check.evidence;
  random_ = {};
  problem_.survey(model, check);
  live_.prepare(model);
  held_.prepare(model);
  for (Id v : check.observed) {
    live_.reset(v, problem_, check.evidence);
    held_.reset(v, problem_, check.evidence);
  }
  members_.assign(problem_.members.size(), {});
  clock_ = 1;
  for (Id v : problem_.members) {
    live_.reset(v, problem_, check.evidence);
    if (problem_.weights_start(v) >= 0) members_[problem_.member(v)].changed = clock_;
    for (Id parent : model.factor(v).has_zero ? model.parents(v) : IdSpan()) {
      if (problem_.slot(parent) < 0) ++members_[problem_.member(parent)].readers;
    }
  }
  const auto count = static_cast<double>(problem_.members.size());
  if (repair(kEarlyVisits * count, kFirstDeadEnds, team)) return true;
  if (!look_ahead(Sweep::kUp, team)) return false;
  if (repair(kEarlyVisits * count, kInfinity, team)) return true;
  return look_ahead(Sweep::kDown, team) && look_ahead(Sweep::kUp, team) &&
         repair(kLaterVisits * count + more / kWitnessVisit, kInfinity, team);
}

// Draws states from the top down. At a dead end only its nearest ancestors are drawn again, and further
// ones the more often it has failed; all else keeps its state for as long as that stays possible.
bool WitnessSearch::repair(double allowed, double dead_ends, Team& team) {
  const int count = static_cast<int>(problem_.members.size());
  for (Member& own : members_) own.level = 1, own.failures = 0;
  double visits = 0;
  int member = 0;
  for (; member < count && visits < allowed; ++visits) {
    const bool settled = settle(member);
    visits += held_.take_work() * (kRevisingARow / kWitnessVisit);
    if (settled) {
      ++member;
      continue;
    }
    if (--dead_ends < 0) break;
    const int first = unsettle_around(member, 1 << std::countr_zero(++members_[member].failures));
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

// Removes states that cannot lead to the evidence, in one sweep. False if a variable loses all.
bool WitnessSearch::look_ahead(Sweep sweep, Team& team) {
  const bool down = sweep == Sweep::kDown;
  const Ids& members = problem_.members;
  const auto changed_at = [&](Id v) {
    return problem_.slot(v) >= 0 || problem_.member(v) < 0 ? 1 : members_[problem_.member(v)].changed;
  };
  bool possible = true;
  for (size_t step = 0; step < members.size() && possible; ++step) {
    const size_t i = down ? step : members.size() - 1 - step;
    const Factor& factor = model_->factor(members[i]);
    // Going up, only a loss of its own can narrow a table's parents.
    const IdSpan causes = down ? factor.scope : factor.scope.last(1);
    if (!factor.has_zero ||
        std::ranges::none_of(causes, [&](Id v) { return changed_at(v) > members_[i].revised; }))
      continue;
    members_[i].revised = ++clock_;
    possible = live_.revise(
        members[i], [&](Id v) { return problem_.slot(v) >= 0; },
        [&](Id v) { members_[problem_.member(v)].changed = clock_; });
  }
  team.spend(kRevisingARow * live_.take_work());
  return possible;
}

// Gives the member the live states that those of its parents allow, or one of them; false if there is none.
bool WitnessSearch::settle(int member) {
  const Id v = problem_.members[member];
  Member& own = members_[member];
  if (!held_.follow(v, live_)) {
    // An observed variable may have been read before its turn.
    held_.reset(v, problem_, evidence_);
    own.level = 1;
    return false;
  }
  if (own.is_drawn()) draw(v, own);
  own.level = 0;
  return true;
}

void WitnessSearch::draw(Id variable, Member& own) {
  if (own.level > 0 || !held_.has(variable, own.state)) {
    size_t skipped = random_.below(held_.count(variable));
    held_.each(variable, [&](int state) { own.state = skipped-- == 0 ? state : own.state; });
  }
  held_.keep_only(variable, own.state);
}

// Asks for new draws of the nearest drawn ancestors, `reach` deep, and gives the first of them.
int WitnessSearch::unsettle_around(int member, int reach) {
  int first = member, first_drawn = member;
  members_[member].level = reach + 1;
  for (int at = member; at >= first; --at) {
    const Factor& factor = model_->factor(problem_.members[at]);
    Member& own = members_[at];
    const int level = own.is_drawn() || at == member ? own.level - 1 : std::exchange(own.level, 0);
    if (level < 1 || !factor.has_zero) continue;
    for (Id parent : factor.parents()) {
      if (problem_.slot(parent) >= 0) continue;
      const int above = problem_.member(parent);
      members_[above].level = std::max(members_[above].level, level);
      first = std::min(first, above);
      if (members_[above].is_drawn()) first_drawn = std::min(first_drawn, above);
    }
  }
  return first_drawn;
}

}  // namespace bnhull
