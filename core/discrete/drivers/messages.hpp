// One program for all marginals, in which every variable has weights. Steps run on demand, and only if a
// changed weight has reached them.
#pragma once

#include "plan.hpp"

namespace bnhull {

class Messages {
 public:
  // What making them and passing them once would cost, by the first order found.
  struct Unaffordable {
    double cost;
  };

  // Of the first `count` variables, whose weights start as ones. Throws TooLarge if the whole network does
  // not fit, or is so wide that pruned questions are always faster; and Unaffordable beyond `credit`.
  Messages(const Model& model, int count, double credit, double memory, Team& team);

  void set_weights(Id variable, std::span<const double> weights);
  // Each runs stale steps for as long as `credit` lasts, and gives nothing if that is not enough.
  std::optional<bool> is_possible(double& credit, Team& team);
  bool write_marginal(Id variable, double& credit, Team& team, double* table);
  double full_cost() const { return stage_.work(); }
  Arithmetic arithmetic() const { return arithmetic_; }

 private:
  enum class Outcome { kDone, kOutOfRange, kOutOfCredit };
  template <class Read>
  bool refresh(IdSpan tensors, double& credit, Team& team, Read read);
  Outcome run_stale_steps(IdSpan tensors, double& credit, Team& team);
  void use(Arithmetic arithmetic);

  const Model& model_;
  Executable stage_;
  Runner runner_;
  std::vector<double> weights_;
  Ids inputs_;                      // For each variable, the tensor of its weights.
  Ids makers_, waiting_;            // For each tensor, its step.
  Ids first_reader_, next_reader_;  // Lists of the operands (two to a step) that read each tensor.
  std::vector<uint8_t> stale_;
  int weighted_ = 0;  // Variables whose weights are not all ones.

  Arithmetic arithmetic_ = Arithmetic::kPlain;
  bool may_recover_ = false;  // Whether evidence has gone since plain numbers failed.
  bool on_trial_ = false;     // Whether they are back, and no evidence has come since.
  double slow_work_ = 0, patience_ = 0;
};

}  // namespace bnhull
