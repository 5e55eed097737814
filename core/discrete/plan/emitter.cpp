#include "emitter.hpp"

#include <algorithm>
#include <utility>

namespace bnhull {

void Emitter::emit(const Model& model, const Request& request, const Problem& problem, const Tree& tree,
                   IdSpan sliced, Program& program) {
  request_ = &request;
  problem_ = &problem;
  tree_ = &tree;
  program_ = &program;
  sliced_ = sliced;
  program.model = &model;
  program.cards = problem.cards;
  program.variables = problem.variables;
  for (const Leaf& leaf : problem.downstream)
    program.cards.push_back(model.card(program.variables.emplace_back(leaf.owner)));
  program.cards.push_back(1);
  program.tensors.assign(1, {Source::kOne, false, {}, {}, 1});
  program.axes.clear();
  program.pins.clear();
  program.steps.clear();
  program.constant_steps = 0;
  program.roots.clear();
  program.sliced_cards.clear();
  for (int v : sliced) program.sliced_cards.push_back(problem.cards[v]);
  program.observed_count = request.observed.size();
  program.weight_count = 0;
  for (Id v : request.weighted) program.weight_count += model.card(v);
  marks_.assign(program.cards.size(), stamp_ = 0);
  values_.assign(tree.nodes.size(), -1);

  const Operation choice = request.goal == Goal::kBest ? Operation::kMax : Operation::kDraw;
  for (int id = 0; id < static_cast<int>(tree.nodes.size()); ++id) {
    const Node& node = tree.nodes[id];
    if (node.left >= 0 && !node.is_one()) {
      const int a = value(node.left), b = value(node.right);
      values_[id] = contract(a, b, tree.scope(node), node.chooses ? choice : Operation::kSum);
    }
    if (node.parent < 0 && !node.is_one()) program.roots.push_back(value(id));
  }
  describe_outputs();
  if (request.is_joint()) program.outputs[0].tensor = value(tree.joint);
  if (request.reverses()) emit_reverse_pass();
}

void Emitter::describe_outputs() {
  Program& program = *program_;
  program.chooses = request_->chooses();
  program.asked.clear();
  program.places.clear();
  program.outputs.assign(request_->output_count(), {});
  for (size_t index = 0; index < program.outputs.size(); ++index) {
    Output& output = program.outputs[index];
    output.asked.begin = end_of(program.asked);
    for (Id v : request_->output_variables(*program.model, index)) {
      const int pinned = slot(v);
      program.asked.push_back(
          {pinned < 0 ? problem_->local(v) : -1, pinned, static_cast<uint32_t>(program.model->card(v))});
      output.size *= program.asked.back().card;
    }
    output.asked.end = end_of(program.asked);
    output.group = request_->goal == Goal::kConditional ? program.asked.back().card : output.size;
  }
}

int Emitter::slot(Id variable) const {
  const int local = problem_->local(variable);
  for (size_t i = 0; i < sliced_.size(); ++i) {
    if (sliced_[i] == local) return static_cast<int>(request_->observed.size() + i);
  }
  return problem_->slot(variable);
}

int Emitter::value(int node) {
  if (node < 0 || tree_->nodes[node].is_one()) return Program::kOne;
  if (values_[node] < 0) values_[node] = input(problem_->leaves[node]);
  return values_[node];
}

int Emitter::input(const Leaf& leaf) {
  Program& program = *program_;
  const Model& model = *program.model;
  const Factor& factor = model.factor(leaf.owner);
  const bool is_table = leaf.is_table();
  Tensor tensor{is_table ? Source::kTable : Source::kWeights,
                !is_table,
                {end_of(program.axes)},
                {end_of(program.pins)},
                1,
                is_table ? factor.offset : static_cast<size_t>(leaf.weights_start),
                leaf.owner};
  const IdSpan scope = is_table ? factor.scope : factor.scope.last(1);
  uint32_t stride = 1;
  for (size_t i = scope.size(); i-- > 0; stride *= model.card(scope[i])) {
    if (model.card(scope[i]) == 1) continue;
    if (const int pinned = slot(scope[i]); pinned >= 0) {
      program.pins.push_back({pinned, stride, static_cast<uint32_t>(model.card(scope[i]))});
      tensor.varies = true;
    } else {
      program.axes.push_back({problem_->local(scope[i]), stride});
      tensor.size *= model.card(scope[i]);
    }
  }
  std::reverse(program.axes.begin() + tensor.axes.begin, program.axes.end());
  tensor.axes.end = end_of(program.axes);
  tensor.pins.end = end_of(program.pins);
  program.tensors.push_back(tensor);
  return static_cast<int>(program.tensors.size()) - 1;
}

// The product of two tensors over those of their variables that are `kept`.
int Emitter::contract(int a, int b, IdSpan kept, Operation operation) {
  Program& program = *program_;
  if (program.tensors[a].size < program.tensors[b].size || a == Program::kOne) std::swap(a, b);
  const int wanted = ++stamp_, seen = ++stamp_;
  for (int v : kept) marks_[v] = wanted;
  const uint32_t begin = end_of(program.axes);
  double size = 1, work = 1;
  for (int operand : {a, b}) {
    const Range axes = program.tensors[operand].axes;
    for (uint32_t i = axes.begin; i < axes.end; ++i) {
      const int v = program.axes[i].variable;
      if (marks_[v] == seen) continue;
      if (marks_[v] == wanted) {
        program.axes.push_back({v, 0});
        size *= program.cards[v];
      }
      work *= program.cards[v];
      marks_[v] = seen;
    }
  }
  if (b == Program::kOne && size == work) {
    program.axes.resize(begin);
    return a;
  }
  const bool varies = program.tensors[a].varies || program.tensors[b].varies;
  const int out = static_cast<int>(program.tensors.size());
  program.tensors.push_back({Source::kStep, varies, {begin, end_of(program.axes)}, {}, size});
  program.steps.push_back({a, b, out, work, operation});
  return out;
}

// A node times its adjoint is the posterior over its scope. For each target, picks the node where that is
// cheapest, and marks the nodes whose adjoints lead there.
void Emitter::choose_carriers() {
  const auto& nodes = tree_->nodes;
  needed_.assign(nodes.size(), 0);
  const auto need = [&](int node) {
    for (; node >= 0 && !needed_[node]; node = nodes[node].parent) needed_[node] = 1;
  };
  if (request_->goal == Goal::kFamilies) {
    // Here a carrier is a table itself, found by its owner's place among the members.
    carriers_.assign(problem_->members.size(), -1);
    for (int id = 0; id < static_cast<int>(problem_->leaves.size()); ++id) {
      if (problem_->leaves[id].is_table()) carriers_[problem_->member(problem_->leaves[id].owner)] = id;
    }
    for (Id v : request_->targets) need(carriers_[problem_->member(v)]);
    return;
  }
  for (int v : request_->targets) {
    if (is_ordered(v)) need(tree_->eliminated_in[problem_->local(v)]);
  }
  carriers_.assign(problem_->size(), -1);
  carrier_costs_.assign(problem_->size(), kInfinity);
  for (int id = 0; id < static_cast<int>(nodes.size()); ++id) {
    const Node& node = nodes[id];
    if (node.parent < 0 || !needed_[node.parent]) continue;
    const double cost = node.size + (needed_[id] ? 0 : nodes[node.parent].work);
    for (int v : tree_->scope(node)) {
      if (cost < carrier_costs_[v]) {
        carrier_costs_[v] = cost;
        carriers_[v] = id;
      }
    }
  }
  for (int v : request_->targets) {
    if (is_ordered(v)) need(carriers_[problem_->local(v)]);
  }
}

// The adjoint of a node is the product of everything outside it. No division is needed, so zeros are safe.
void Emitter::emit_reverse_pass() {
  const auto& nodes = tree_->nodes;
  const bool families = request_->goal == Goal::kFamilies;
  choose_carriers();
  // Outputs are chained by carrier, so that each is made as soon as it can be and its adjoint can go.
  const int output_count = static_cast<int>(request_->targets.size());
  first_output_.assign(nodes.size(), -1);
  next_output_.resize(output_count);
  for (int output = 0; output < output_count; ++output) {
    const int index =
        families ? problem_->member(request_->targets[output]) : problem_->local(request_->targets[output]);
    if (index < 0 || index >= std::ssize(carriers_) || carriers_[index] < 0) continue;
    next_output_[output] = std::exchange(first_output_[carriers_[index]], output);
  }
  adjoints_.assign(nodes.size(), Program::kOne);
  const auto emit_outputs = [&](int id) {
    for (int output = first_output_[id]; output >= 0; output = next_output_[output]) {
      const int own = problem_->local(request_->targets[output]);
      const IdSpan kept = families ? tree_->scope(nodes[id]) : IdSpan(&own, 1);
      if (!kept.empty()) program_->outputs[output].tensor = contract(value(id), adjoints_[id], kept);
    }
  };
  for (int id = static_cast<int>(nodes.size()) - 1; id >= 0; --id) {
    const Node& node = nodes[id];
    for (const auto& [child, sibling] :
         {std::pair(node.left, node.right), std::pair(node.right, node.left)}) {
      if (child < 0 || !needed_[child]) continue;
      adjoints_[child] = contract(adjoints_[id], value(sibling), tree_->scope(nodes[child]));
      emit_outputs(child);
    }
  }
  if (!problem_->downstream.empty()) emit_downstream();
  drop_unused_steps();
}

// Each table is summed against its parents' marginals, the slowest axis first.
void Emitter::emit_downstream() {
  Program& program = *program_;
  Ids& outputs = first_output_;
  outputs.resize(program.cards.size());
  for (int output = 0; output < std::ssize(request_->targets); ++output) {
    if (const int local = problem_->local(request_->targets[output]); local >= 0) outputs[local] = output;
  }
  Ids& scope = next_output_;
  for (const Leaf& leaf : problem_->downstream) {
    int tensor = input(leaf);
    scope.clear();
    for (const Axis axis : slice(program.axes, program.tensors[tensor].axes)) scope.push_back(axis.variable);
    for (size_t i = 0; i + 1 < scope.size(); ++i)
      tensor = contract(tensor, program.outputs[outputs[scope[i]]].tensor, IdSpan(scope).subspan(i + 1));
    program.outputs[outputs[scope.back()]].tensor = tensor;
  }
}

void Emitter::drop_unused_steps() {
  Program& program = *program_;
  needed_.assign(program.tensors.size(), 0);
  for (int root : program.roots) needed_[root] = 1;
  for (const Output& output : program.outputs) needed_[output.tensor] = 1;
  for (auto step = program.steps.rbegin(); step != program.steps.rend(); ++step) {
    if (needed_[step->out]) needed_[step->a] = needed_[step->b] = 1;
  }
  std::erase_if(program.steps, [&](const Step& step) { return !needed_[step.out]; });
}

}  // namespace bnhull
