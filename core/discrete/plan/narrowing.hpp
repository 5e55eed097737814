// Exploiting zeros: a smaller network without the states that the tables and any known evidence rule out.
#pragma once

#include <optional>

#include "discrete/program/program.hpp"
#include "problem.hpp"

namespace bnhull {

class Narrowing {
 public:
  // Removes each state that some table gives no support, until none is left to remove.
  Narrowing(const Model& model, const Request& request, const Problem& problem);

  bool is_impossible() const { return impossible_; }
  bool removed_any() const { return narrow_model_.has_value(); }
  // Its rows need not sum to 1. Evidence that is not known yet has the same form for it as for the whole.
  const Model& model() const { return *narrow_model_; }
  const Request& request() const { return narrow_request_; }
  int wide_state(Id variable, int state) const { return live_[variable][state]; }
  // Makes the outputs of a program for this request, or for some of its targets, fill the whole tables.
  void widen(const Request& part, Program& program) const;

 private:
  template <class Visit>
  void each_combination(IdSpan variables, Visit visit) const;
  IdSpan scope(Id v) const {
    return IdSpan(scopes_).subspan(scope_starts_[v], scope_starts_[v + 1] - scope_starts_[v]);
  }
  void make_consistent(const Model& model);
  bool remove_unsupported(Id owner, const double* table, Ids& narrowed);
  void build(const Model& model, const Request& request, const Problem& problem);

  // By narrow id.
  Ids names_, wide_cards_;
  std::vector<Ids> live_;  // The states that remain.
  std::vector<uint8_t> fixed_, has_table_;
  Ids scopes_, scope_starts_{0};
  std::vector<std::vector<uint8_t>> supported_;

  Ids numbers_;  // By wide id.
  bool impossible_ = false;
  std::vector<double> values_, weights_;
  Ids targets_, observed_, weighted_, states_;
  Evidence evidence_;
  std::optional<Model> narrow_model_;
  Request narrow_request_;
};

}  // namespace bnhull
