// Exploiting zeros: a smaller network without the states that the tables and any known evidence rule out,
// and without the arcs that then make no difference.
#pragma once

#include "discrete/program/program.hpp"
#include "drafts.hpp"
#include "live_states.hpp"

namespace bnhull {

class Narrowing {
 public:
  // Takes from `live` each state that some table gives no support, until none is left to take.
  Narrowing(const Model& model, const Request& request, const Problem& problem, LiveStates& live);

  // Makes the smaller network. Here and below, the arguments are the constructor's.
  void remove_states(const Model& model, const Request& request, const Problem& problem,
                     const LiveStates& live);
  // Also merges states and replaces copies, for a question that is still costly. Gives whether anything
  // changed. The arguments are read only if no states have been removed.
  bool simplify(const Model& model, const Request& request, const Problem& problem, const LiveStates& live);

  bool is_impossible() const { return impossible_; }
  bool removed_any() const { return narrow_model_.has_value(); }
  // Its rows need not sum to 1. Evidence that is not known yet has the same form for it as for the whole.
  const Model& model() const { return *narrow_model_; }
  const Request& request() const { return narrow_request_; }
  int wide_state(Id variable, int state) const { return states_of(variable)[state]; }
  // Makes the outputs of a program for this request, or for some of its targets, fill the whole tables.
  void widen(const Request& part, Program& program) const;

 private:
  Id number(Id wide);
  void make_consistent(const Model& model, const Request& request, const Problem& problem, LiveStates& live);
  void copy_tables(const Model& model, const Request& request, const Problem& problem,
                   const LiveStates& live);
  void finish();
  IdSpan states_of(Id v) const {
    return IdSpan(live_).subspan(live_starts_[v], live_starts_[v + 1] - live_starts_[v]);
  }
  template <class Visit>
  void each_entry(IdSpan variables, size_t offset, Visit visit) const;

  Ids numbers_;             // By wide id.
  Ids names_, wide_cards_;  // By narrow id, as are the states that remain.
  Ids live_, live_starts_{0};
  ptrdiff_t table_count_ = 0;
  bool impossible_ = false, lost_arcs_ = false;
  Drafts drafts_;
  std::vector<double> weights_;
  Ids targets_, observed_, weighted_, anchors_, states_;
  Evidence evidence_;
  std::optional<Model> narrow_model_;
  Request narrow_request_;
};

}  // namespace bnhull
