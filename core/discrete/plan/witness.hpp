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
  struct Member {
    // Only a variable that several tables depend on is drawn. Any other keeps all the states that it can
    // reach, since its one child is free to choose among them.
    int readers = 0;
    // A positive level asks for a new draw, and one above 1 for that of the parents too.
    int level = 1;
    int state = 0;
    uint32_t failures = 0;
    int changed = 0, revised = 0;  // When it last lost a live state, and when its table was last read.
    bool is_drawn() const { return readers > 1; }
  };

  enum class Sweep { kUp, kDown };

  bool repair(double visits, double dead_ends, Team& team);
  bool look_ahead(Sweep sweep, Team& team);
  bool settle(int member);
  void draw(Id variable, Member& own);
  int unsettle_around(int member, int reach);

  const Model* model_ = nullptr;
  const Evidence* evidence_ = nullptr;
  Problem problem_;
  LiveStates live_, held_;  // What the evidence allows, and what the present draws do.
  Random random_;
  int clock_ = 0;
  std::vector<Member> members_;
};

}  // namespace bnhull
