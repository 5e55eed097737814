// Evidence that comes and goes, and the marginals under it. Not safe to share between threads.
//
// A pruned question costs the same each time; messages cost much at first and little later. So each question
// earns credit, and messages are made and refreshed only out of that. The total then stays within a small
// factor of the better of the two ways.
#pragma once

#include <map>

#include "messages.hpp"

namespace bnhull {

class Session {
 public:
  // A state, or else one weight for each; with neither, the variable is not observed.
  struct Finding {
    int state = kNone;
    std::vector<double> weights = {};
  };
  using Findings = std::vector<std::pair<Id, Finding>>;

  // Only the first `count` variables can be observed or asked about.
  Session(const Model& model, int count, double memory);

  // Replaces what is known of these variables. If `checks`, and the evidence is then impossible or the check
  // is refused, nothing changes.
  bool change(Findings findings, bool checks, Team& team);
  void write_marginal(Id variable, Team& team, double* table);
  const Messages* messages() const { return messages_.get(); }

 private:
  void exchange(Findings& findings);
  void tell_messages(Id variable, const Finding& finding);
  bool is_possible(Team& team);
  template <class Work>
  bool by_messages(Team& team, Work work);
  double ask(IdSpan targets, Rest rest, Team& team, double* table);

  const Model& model_;
  const int count_;
  const double memory_;
  std::map<Id, Finding> known_;
  std::unique_ptr<Messages> messages_;
  double credit_, credit_wanted_, last_question_ = 0;
};

}  // namespace bnhull
