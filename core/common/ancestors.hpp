// The one search for ancestors. It keeps its own stack, so a chain of any length is safe.
#pragma once

#include "common/ids.hpp"

namespace bnhull {

class AncestorSearch {
 public:
  struct Frame {
    Id variable;
    const Id *next, *end;
  };

  // Depth first from each root. `enter(v)` says whether v is new, and must remember it; only then are
  // `parents_of(v)` searched and `leave(v)` called. So variables are left parents first.
  template <class Parents, class Enter, class Leave>
  void run(IdSpan roots, Parents parents_of, Enter enter, Leave leave) {
    path_.clear();
    Frame top{kNone, roots.data(), roots.data() + roots.size()};
    for (;;) {
      if (top.next == top.end) {
        if (path_.empty()) return;
        leave(top.variable);
        top = path_.back();
        path_.pop_back();
      } else if (const Id v = *top.next++; enter(v)) {
        path_.push_back(top);
        const IdSpan parents = parents_of(v);
        top = {v, parents.data(), parents.data() + parents.size()};
      }
    }
  }

  template <class Parents, class Enter>
  void run(IdSpan roots, Parents parents_of, Enter enter) {
    run(roots, parents_of, enter, [](Id) {});
  }

  // While `enter` runs: the variables that are entered and not yet left, from the root up.
  Ids path() const {
    Ids variables;
    for (const Frame& frame : path_) variables.push_back(frame.next[-1]);
    return variables;
  }

 private:
  std::vector<Frame> path_;
};

}  // namespace bnhull
