// Showing that evidence is possible by finding one assignment of positive probability. That is usually far
// cheaper than a contraction, but finding none proves nothing.
#pragma once

#include "common/random.hpp"
#include "common/team.hpp"
#include "live_states.hpp"

namespace bnhull {

class WitnessSearch {
 public:
  // `check` asks whether known evidence is possible. The search spends about as much as planning a
  // contraction would, and `more` on top.
  bool find(const Model& model, const Request& check, double more, Team& team);

 private:
  bool repair(double visits, Team& team);
  bool look_ahead(Team& team);
  bool settle(int member);
  int unsettle_around(int member, int reach);

  const Model* model_ = nullptr;
  Problem problem_;
  LiveStates live_;
  Random random_;
  Ids states_;  // By variable.
  // By member. A positive level asks for a new draw, and one above 1 for that of the parents too.
  std::vector<int> levels_;
  std::vector<uint32_t> failures_;
};

}  // namespace bnhull
