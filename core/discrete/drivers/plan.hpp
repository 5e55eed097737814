// A question that is planned once, before its evidence is known.
#pragma once

#include "answer.hpp"

namespace bnhull {

// Safe to run from many threads: each takes runners of its own, with the constant steps already done.
class Plan {
 public:
  // Throws TooLarge, unless zeros leave a hope that known evidence makes the question small.
  Plan(const Model& model, const Request& request, double memory, Team& team);
  Plan(const Plan&) = delete;

  // As `answer`.
  double run(const Evidence& evidence, Team& team, double* result);

  const Model& model() const { return model_; }
  const Request& request() const { return request_; }
  size_t result_size() const { return result_size_; }
  // Of one run of the stages. Where there are none, these are the estimates that were refused.
  double operations() const;
  double bytes() const;

  // The parts of a run, for a driver that takes many rows through each.
  // A case is first planned afresh if that may cost less than this; 0 if it never will.
  double fresh_bound() const { return fresh_bound_; }
  const std::vector<Executable>& stages() const { return stages_; }
  bool has_doubts() const { return !doubts_.empty(); }
  bool find_witness(const Evidence& evidence, Team& team) const;
  // The plan that settles the doubts when no witness is found.
  Plan& check(Team& team);

 private:
  double run_stages(const Evidence& evidence, Team& team, double* result);

  const Model& model_;
  const Ids targets_, observed_, weighted_;
  Request request_;
  const double memory_;
  const size_t result_size_;
  std::vector<Executable> stages_;
  std::optional<TooLarge> refusal_;
  Ids doubts_;
  double fresh_bound_ = 0, check_cost_ = 0;

  std::mutex mutex_;
  std::unique_ptr<Plan> check_;
  std::vector<std::vector<Runner>> idle_;
};

}  // namespace bnhull
