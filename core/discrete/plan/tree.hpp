// An elimination order as a forest of pairwise contractions, without numbers or layouts.
#pragma once

#include "problem.hpp"

namespace bnhull {

struct Node {
  int scope_begin, scope_end;
  double size;      // The entries of the result.
  double work = 0;  // The multiplications that give it.
  int left = -1, right = -1, parent = -1;
  // A product of conditional tables is 1 once their own variables are summed out. This counts those still
  // to go, and is negative where evidence has entered.
  int open = -1;
  bool chooses = false;  // Whether the states that it eliminates are to be traced back.

  bool is_one() const { return open == 0; }
};

class Tree {
 public:
  // The first nodes are the problem's leaves. Sliced variables count as observed. Gives up, with false,
  // at a product of over `most_work`.
  bool build(const Problem& problem, IdSpan order, IdSpan sliced, double most_work = kInfinity);
  double work() const;

  IdSpan scope(const Node& node) const {
    return {scopes_.data() + node.scope_begin, scopes_.data() + node.scope_end};
  }

  std::vector<Node> nodes;
  std::vector<int> eliminated_in;  // For each variable, the node that eliminates it, or -1.
  int joint = -1;                  // The node over the kept variables, if there are any.

 private:
  void file(int node);
  int contract_bucket(int bucket);
  size_t best_partner(int node);
  int contract(int left, int right);

  const Problem* problem_ = nullptr;
  Fate phase_ = Fate::kSummed;
  std::vector<int> scopes_, positions_, uses_, marks_, bucket_heads_, next_in_bucket_, group_;
  int stamp_ = 0;
};

}  // namespace bnhull
