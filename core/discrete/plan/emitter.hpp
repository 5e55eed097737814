// From a tree to steps: the forward pass, and the reverse pass that gives marginals.
#pragma once

#include "discrete/program/program.hpp"
#include "tree.hpp"

namespace bnhull {

class Emitter {
 public:
  // Outputs are left to start at 0.
  void emit(const Model& model, const Request& request, const Problem& problem, const Tree& tree,
            IdSpan sliced, Program& program);

 private:
  int slot(Id variable) const;
  bool is_ordered(Id v) const { return 0 <= problem_->local(v) && problem_->local(v) < problem_->size(); }
  int value(int node);
  int input(const Leaf& leaf);
  int contract(int a, int b, IdSpan kept, Operation operation = Operation::kSum);
  void describe_outputs();
  void choose_carriers();
  void emit_reverse_pass();
  void emit_downstream();
  void drop_unused_steps();

  const Request* request_ = nullptr;
  const Problem* problem_ = nullptr;
  const Tree* tree_ = nullptr;
  Program* program_ = nullptr;
  IdSpan sliced_;
  std::vector<int> values_, adjoints_, carriers_, first_output_, next_output_, marks_;
  std::vector<double> carrier_costs_;
  std::vector<uint8_t> needed_;
  int stamp_ = 0;
};

}  // namespace bnhull
