#include "problem.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace bnhull {
namespace {

// What is known of a member, as bits.
enum Role : uint8_t { kTarget = 1, kParent = 2, kInformed = 4, kDownstream = 8 };

}  // namespace

Problem::Mark& Problem::mark(Id variable) {
  Mark& found = marks_[variable];
  if (found.stamp != stamp_) found = {stamp_, -1, -1, -1, -1};
  return found;
}

// A barred variable is entered only as a root.
template <class Bars, class Parents>
void Problem::add_ancestors(IdSpan roots, Bars bars, Parents parents_of) {
  constexpr int kUnseen = -1, kOpen = -2;
  for (const Id& root : roots) {
    const auto enter = [&](Id v) {
      Mark& own = mark(v);
      if (own.member != kUnseen || (bars(v) && v != root)) return false;
      own.member = kOpen;
      return true;
    };
    search_.run({&root, 1}, parents_of, enter, [&](Id v) {
      marks_[v].member = static_cast<int>(members.size());
      members.push_back(v);
    });
  }
}

void Problem::survey(const Model& model, const Request& request) {
  model_ = &model;
  ++stamp_;
  if (marks_.size() < static_cast<size_t>(model.size())) marks_.resize(model.size());
  members.clear();
  int next_slot = 0;
  for (Id v : request.observed) mark(v).slot = next_slot++;
  ptrdiff_t start = 0;
  for (Id v : request.weighted) {
    mark(v).weights_start = start;
    start += model.card(v);
  }
  const auto parents = [&](Id v) { return model.parents(v); };
  if (request.goal == Goal::kPossible) {
    // A table without a zero allows everything, so its parents do not matter.
    add_ancestors(
        request.targets, [&](Id v) { return marks_[v].slot >= 0; },
        [&](Id v) { return model.factor(v).has_zero ? model.parents(v) : IdSpan(); });
  } else if (request.members) {
    add_ancestors(request.targets, [&](Id v) { return request.members[v]; }, parents);
  } else {
    for (IdSpan roots : {request.targets, request.observed, request.weighted, request.anchors})
      add_ancestors(roots, [](Id) { return false; }, parents);
  }
}

void Problem::prune(const Model& model, const Request& request) {
  survey(model, request);
  leaves.clear();
  downstream.clear();
  variables.clear();
  cards.clear();
  doubts.clear();
  scopes_.clear();
  has_zero_ = false;
  entries_ = 0;
  const bool all = request.rest == Rest::kCounted, checks = request.goal == Goal::kPossible;
  if (!all) select_parts(request);
  const bool defers = request.goal == Goal::kMarginals && request.reverses();
  if (defers) find_downstream(request);
  for (int member = 0; member < static_cast<int>(members.size()); ++member) {
    if ((!all && !needed_[member]) || (defers && roles_[member] & kDownstream)) continue;
    const Id v = members[member];
    if (checks ? model.factor(v).has_zero : !model.factor(v).is_empty()) add_leaf(v, -1, !checks);
    if (marks_[v].weights_start >= 0) add_leaf(v, marks_[v].weights_start, false);
  }
  for (size_t member = 0; defers && member < members.size(); ++member) {
    if (roles_[member] & kDownstream) add_downstream(members[member]);
  }

  fates.assign(variables.size(), request.goal == Goal::kDraws ? Fate::kChosen : Fate::kSummed);
  if (!request.is_joint() && request.goal != Goal::kBest) return;
  for (Id v : request.targets) {
    if (local(v) >= 0) fates[local(v)] = request.is_joint() ? Fate::kKept : Fate::kChosen;
  }
  for (int v = 0; request.members && v < size(); ++v) {
    if (request.members[variables[v]] && fates[v] != Fate::kKept)
      throw std::invalid_argument("the parents do not shield the variable from the other members");
  }
}

int Problem::part(int member) {
  while (parts_[member] != member) member = parts_[member] = parts_[parts_[member]];
  return member;
}

// Observed and given variables cut the tables into parts. A part without a target only scales the answer,
// so all that matters is whether it may scale it by zero.
void Problem::select_parts(const Request& request) {
  const auto joins = [&](Id v) { return is_free(v) && !(request.members && request.members[v]); };
  parts_.resize(members.size());
  std::iota(parts_.begin(), parts_.end(), 0);
  for (int member = 0; member < static_cast<int>(members.size()); ++member) {
    for (Id v : model_->parents(members[member])) {
      if (joins(v)) parts_[part(marks_[v].member)] = part(member);
    }
  }
  needed_.assign(members.size(), 0);
  for (Id v : request.members ? request.targets.last(1) : request.targets) {
    // The family of an observed variable may still be uncertain.
    if (is_free(v) || request.goal == Goal::kFamilies) needed_[part(marks_[v].member)] = 1;
  }
  for (int member = 0; member < static_cast<int>(members.size()); ++member)
    needed_[member] = needed_[part(member)];
  if (request.rest == Rest::kSkipped) return;
  for (IdSpan known : {request.observed, request.weighted}) {
    for (Id v : known) {
      if (!needed_[marks_[v].member] && is_doubtful(v, request.evidence)) doubts.push_back(v);
    }
  }
  // A witness is found most easily from the top down.
  std::ranges::sort(doubts, {}, [&](Id v) { return std::pair(model_->depth(v), v); });
}

void Problem::find_downstream(const Request& request) {
  const int count = static_cast<int>(members.size());
  const auto role = [&](Id v) -> uint8_t& { return roles_[marks_[v].member]; };
  const auto join_parents = [&](int member) {
    for (Id v : model_->parents(members[member])) {
      if (is_free(v)) parts_[part(marks_[v].member)] = part(member);
    }
  };
  roles_.assign(count, 0);
  parts_.resize(count);
  std::iota(parts_.begin(), parts_.end(), 0);
  for (Id v : request.targets) role(v) |= kTarget;
  for (int member = count; member-- > 0;) {
    const Id v = members[member];
    if (marks_[v].slot >= 0 || marks_[v].weights_start >= 0 || !model_->factor(v).is_normalised)
      roles_[member] |= kInformed;
    for (Id parent : model_->parents(v)) role(parent) |= kParent | (roles_[member] & kInformed);
    if (roles_[member] & kInformed) join_parents(member);
  }
  // Parents in different parts are independent. A variable without children joins none.
  seen_by_.assign(count, kNone);
  for (int member = 0; member < count; ++member) {
    if (roles_[member] & kInformed) continue;
    const auto is_apart = [&](Id v) {
      return !is_free(v) ||
             (role(v) & kTarget && std::exchange(seen_by_[part(marks_[v].member)], member) != member);
    };
    const Id v = members[member];
    if (roles_[member] & kTarget && is_free(v) && std::ranges::all_of(model_->parents(v), is_apart))
      roles_[member] |= kDownstream;
    if (roles_[member] & kParent) join_parents(member);
  }
  for (int member = count; member-- > 0;) {
    for (Id v : roles_[member] & kDownstream ? IdSpan() : model_->parents(members[member]))
      role(v) &= ~kDownstream;
  }
}

void Problem::add_downstream(Id owner) {
  marks_[owner].local = size() + static_cast<int>(downstream.size());
  downstream.push_back({owner, -1, 0, 0, true});
  entries_ += static_cast<double>(model_->factor(owner).size);
}

// Weights that are not known yet are taken to allow some state.
bool Problem::is_doubtful(Id variable, const Evidence* evidence) {
  const Mark& own = marks_[variable];
  if (!evidence) return model_->factor(variable).has_zero;
  if (own.slot >= 0) return !model_->always_possible(variable, evidence->states[own.slot]);
  for (int state = 0; state < model_->card(variable); ++state) {
    if (model_->always_possible(variable, state) && evidence->weights[own.weights_start + state] > 0)
      return false;
  }
  return true;
}

void Problem::add_leaf(Id owner, ptrdiff_t weights_start, bool may_sum_to_one) {
  const Factor& factor = model_->factor(owner);
  const int begin = static_cast<int>(scopes_.size());
  bool sums_to_one = may_sum_to_one && factor.is_normalised;
  for (Id v : weights_start < 0 ? factor.scope : factor.scope.last(1)) {
    if (!is_free(v)) continue;
    if (marks_[v].local < 0) {
      marks_[v].local = size();
      variables.push_back(v);
      cards.push_back(model_->card(v));
    }
    sums_to_one &= !model_->factor(v).is_empty();
    scopes_.push_back(marks_[v].local);
  }
  if (weights_start < 0) {
    has_zero_ |= factor.has_zero;
    entries_ += static_cast<double>(factor.size);
  }
  leaves.push_back({owner, weights_start, begin, static_cast<int>(scopes_.size()), sums_to_one});
}

}  // namespace bnhull
