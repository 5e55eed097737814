#include "best.hpp"

#include <algorithm>

namespace bnhull {
namespace {

// Elimination that costs less is just done. The search may spend a share of its cost, up to a few seconds.
constexpr double kLeastSearchedCost = 1e7, kShareOfElimination = 0.25, kMostSearchWork = 1e10;
// A branch must promise more than rounding.
constexpr double kLeastGain = 1e-12;

// Depth first over the targets, each fixed through its weights. A program that lets maxima move inside sums
// bounds what any branch can reach, and is exact once all are fixed (Park and Darwiche, 2003).
class BranchAndBound {
 public:
  BranchAndBound(const Model& model, const Request& request)
      : model_(model),
        request_(request),
        weighted_(request.weighted.begin(), request.weighted.end()),
        starts_(model.size(), -1) {
    for (Id v : request.weighted) {
      starts_[v] = std::ssize(weights_);
      const double* own = request.evidence->weights + weights_.size();
      weights_.insert(weights_.end(), own, own + model.card(v));
    }
    best_.resize(model.size());
    for (size_t slot = 0; slot < request.observed.size(); ++slot)
      best_[request.observed[slot]] = request.evidence->states[slot];
  }

  // The log-probability of the best states, or nothing if the search would take more than `allowed`.
  std::optional<double> search(const Problem& problem, double allowed, double memory, Team& team) {
    if (!prepare(problem, allowed, memory, team)) return std::nullopt;
    const double limit = team.done() + allowed;
    double best_log = -kInfinity;
    std::vector<Branches> path{branches_of(order_[0], team)};
    while (!path.empty()) {
      if (team.done() > limit) return std::nullopt;
      Branches& branches = path.back();
      const Id v = order_[path.size() - 1];
      if (branches.empty() || branches.back().first <= best_log + kLeastGain) {
        fix(v, kNone);
        path.pop_back();
        continue;
      }
      const auto [log, state] = branches.back();
      branches.pop_back();
      fix(v, state);
      if (path.size() < order_.size()) {
        path.push_back(branches_of(order_[path.size()], team));
      } else {
        best_log = log;
        best_ = states_;
      }
    }
    return best_log;
  }

  int best_state(Id v) const { return best_[v]; }

 private:
  using Branches = std::vector<std::pair<double, int>>;  // Bounds and states, the most promising last.

  bool prepare(const Problem& problem, double allowed, double memory, Team& team) {
    // The bound is loosest for targets below summed variables, so they are fixed first.
    Ids above;
    double evaluations = 0;
    for (int local = 0; local < problem.size(); ++local) {
      if (problem.fates[local] != Fate::kChosen) continue;
      const Id v = problem.variables[local];
      const auto is_summed = [&](Id u) {
        return problem.local(u) >= 0 && problem.fates[problem.local(u)] == Fate::kSummed;
      };
      (std::ranges::any_of(model_.parents(v), is_summed) ? order_ : above).push_back(v);
      evaluations += model_.card(v);
      if (starts_[v] >= 0) continue;
      starts_[v] = std::ssize(weights_);
      weighted_.push_back(v);
      weights_.resize(weights_.size() + model_.card(v), 1.0);
    }
    order_.insert(order_.end(), above.begin(), above.end());
    given_ = weights_;
    states_ = best_;
    const Request relaxed{.goal = Goal::kBest,
                          .targets = request_.targets,
                          .observed = request_.observed,
                          .weighted = weighted_,
                          .rest = Rest::kSkipped,
                          .repeats = evaluations,
                          .whole = true,
                          .relaxed = true,
                          .anchors = request_.anchors};
    Borrowed workspace;
    if (order_.empty() || workspace->planner.outline(model_, relaxed, team) * evaluations > allowed)
      return false;
    try {
      workspace->planner.make_stages(
          memory, team, [&](const Executable& stage, const Evidence*) { return stage_ = stage, true; });
    } catch (const TooLarge&) {
      return false;
    }
    runner_.attach(stage_);
    return true;
  }

  void fix(Id v, int state) {
    states_[v] = state;
    for (int other = 0; other < model_.card(v); ++other)
      weights_[starts_[v] + other] = state == kNone || other == state ? given_[starts_[v] + other] : 0;
  }

  Branches branches_of(Id v, Team& team) {
    Branches branches;
    for (int state = 0; state < model_.card(v); ++state) {
      fix(v, state);
      branches.emplace_back(runner_.solve({request_.evidence->states, weights_.data()}, team, {}), state);
    }
    std::ranges::sort(branches);
    return branches;
  }

  const Model& model_;
  const Request& request_;
  Ids weighted_, order_, states_, best_;
  std::vector<ptrdiff_t> starts_;
  std::vector<double> given_, weights_;
  Executable stage_;
  Runner runner_;
};

}  // namespace

std::optional<double> most_probable(double most_cost, const Model& model, const Request& request,
                                    double memory, Team& team, int* states) {
  Borrowed workspace;
  Planner& planner = workspace->planner;
  const double cost = planner.outline(model, request, team);
  if (cost > most_cost) return std::nullopt;
  if (cost >= kLeastSearchedCost && std::ranges::count(planner.problem().fates, Fate::kSummed) > 0) {
    BranchAndBound search(planner.model(), planner.request());
    const double allowed = std::min(kShareOfElimination * cost, kMostSearchWork);
    if (const auto log = search.search(planner.problem(), allowed, memory, team)) {
      const IdSpan targets = planner.request().targets;
      for (size_t i = 0; i < targets.size(); ++i) {
        const int state = search.best_state(targets[i]);
        states[i] = planner.narrowing() ? planner.narrowing()->wide_state(targets[i], state) : state;
      }
      if (request.rest == Rest::kSkipped) return *log;
      // The search saw only the parts that hold a target.
      Request rest = request;
      rest.goal = Goal::kJoint;
      rest.targets = {};
      double one;
      return after_stage(false, *log, answer(model, rest, memory, team, {&one}));
    }
  }
  return answer_outlined(workspace, memory, team, {nullptr, states});
}

}  // namespace bnhull
