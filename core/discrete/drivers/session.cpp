#include "session.hpp"

#include <algorithm>
#include <utility>

namespace bnhull {
namespace {

// The credit for each unit of a question's work, and that to start with: a tenth of a millisecond.
// More makes reading all marginals faster, and reading a few slower.
constexpr double kCreditRate = 2, kFirstCredit = 300'000;
// A narrow network's messages cost a little more than planning them, and a wrong guess plans them twice.
constexpr double kGuessOfMessages = 1.1;

}  // namespace

Session::Session(const Model& model, int count, double memory)
    : model_(model),
      count_(count),
      memory_(memory),
      credit_(kFirstCredit),
      credit_wanted_(kGuessOfMessages * kPlanningALeaf * (model.size() + count)) {}

bool Session::change(Findings findings, bool checks, Team& team) {
  // Without a zero in any table, only weights that are all zero can be impossible.
  const auto rules_out_all = [](const auto& given) {
    const auto& weights = given.second.weights;
    return !weights.empty() && std::ranges::max(weights) == 0;
  };
  if (std::ranges::any_of(findings, rules_out_all)) return false;
  exchange(findings);
  try {
    if (!checks || !model_.has_zero() || is_possible(team)) return true;
  } catch (...) {
    exchange(findings);
    throw;
  }
  exchange(findings);
  return false;
}

// Puts the findings in place, and leaves in them what was known before.
void Session::exchange(Findings& findings) {
  for (auto& [v, finding] : findings) {
    if (messages_) tell_messages(v, finding);
    const bool retracts = finding.state == kNone && finding.weights.empty();
    std::swap(known_[v], finding);
    if (retracts) known_.erase(v);
  }
}

void Session::tell_messages(Id variable, const Finding& finding) {
  if (!finding.weights.empty()) return messages_->set_weights(variable, finding.weights);
  std::vector<double> weights(model_.card(variable), finding.state == kNone);
  if (finding.state != kNone) weights[finding.state] = 1;
  messages_->set_weights(variable, weights);
}

template <class Work>
bool Session::by_messages(Team& team, Work work) {
  if (credit_ < credit_wanted_) return false;
  if (!messages_) {
    try {
      messages_ = std::make_unique<Messages>(model_, count_, credit_, memory_, team);
    } catch (const Messages::Unaffordable& refusal) {
      credit_wanted_ = refusal.cost;
      return false;
    } catch (const TooLarge&) {
      credit_wanted_ = kInfinity;
      return false;
    }
    for (const auto& [v, finding] : known_) tell_messages(v, finding);
  }
  const double before = credit_;
  const bool done = work();
  // A try that falls short may only have looked at stale steps, so the next waits for twice the credit.
  credit_wanted_ = done ? 0 : 2 * before;
  // The question that was spared earns its credit too.
  if (done)
    credit_ = std::min(credit_ + kCreditRate * last_question_,
                       std::max(before, kFirstCredit + 4 * messages_->full_cost()));
  return done;
}

bool Session::is_possible(Team& team) {
  std::optional<bool> possible;
  if (by_messages(team, [&] { return (possible = messages_->is_possible(credit_, team)).has_value(); }))
    return *possible;
  double one;
  return ask({}, Rest::kChecked, team, &one) > -kInfinity;
}

void Session::write_marginal(Id variable, Team& team, double* table) {
  if (by_messages(team, [&] { return messages_->write_marginal(variable, credit_, team, table); })) return;
  ask({&variable, 1}, Rest::kSkipped, team, table);
}

double Session::ask(IdSpan targets, Rest rest, Team& team, double* table) {
  Ids observed, weighted, states;
  std::vector<double> weights;
  for (const auto& [v, finding] : known_) {
    (finding.state == kNone ? weighted : observed).push_back(v);
    if (finding.state != kNone) states.push_back(finding.state);
    weights.insert(weights.end(), finding.weights.begin(), finding.weights.end());
  }
  const Evidence evidence{states.data(), weights.data()};
  const double before = team.done();
  const double log =
      answer(model_, {Goal::kJoint, targets, observed, weighted, rest, &evidence}, memory_, team, {table});
  last_question_ = team.done() - before;
  credit_ += kCreditRate * last_question_;
  return log;
}

}  // namespace bnhull
