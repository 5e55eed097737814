#include "program.hpp"

#include <algorithm>

namespace bnhull {

void hoist_constant_steps(Program& program) {
  const auto is_constant = [&](const Step& step) { return !program.tensors[step.out].varies; };
  const auto varying = std::stable_partition(program.steps.begin(), program.steps.end(), is_constant);
  program.constant_steps = static_cast<size_t>(varying - program.steps.begin());
}

void add_row_axis(const Program& single, int rows, Program& block) {
  block = single;
  block.cards.back() = rows;
  block.steps.clear();
  const auto with_rows = [&](Tensor tensor) {
    const uint32_t begin = end_of(block.axes);
    for (const Axis axis : slice(single.axes, tensor.axes))
      block.axes.push_back({axis.variable, axis.stride * rows});
    block.axes.push_back({block.row_variable(), 1});
    tensor.axes = {begin, end_of(block.axes)};
    tensor.size *= rows;
    return tensor;
  };
  for (Tensor& tensor : block.tensors) {
    if (!tensor.varies || tensor.source == Source::kTable) continue;
    tensor = with_rows(tensor);
    tensor.offset *= rows;
  }
  // The rows of a pinned table are selected at its first use, so that the copy is not held for long.
  std::vector<int> selected(single.tensors.size());
  const auto read = [&](int id) {
    const Tensor& table = single.tensors[id];
    if (table.pins.empty()) return id;
    if (!selected[id]) {
      selected[id] = static_cast<int>(block.tensors.size());
      block.tensors.push_back(with_rows({Source::kStep, true, table.axes, {}, table.size}));
      block.steps.push_back({id, Program::kOne, selected[id], table.size * rows, Operation::kSelect});
    }
    return selected[id];
  };
  for (Step step : single.steps) {
    step.a = read(step.a);
    step.b = read(step.b);
    if (block.tensors[step.a].size < block.tensors[step.b].size) std::swap(step.a, step.b);
    if (block.tensors[step.out].varies) step.work *= rows;
    block.steps.push_back(step);
  }
  for (int& root : block.roots) root = read(root);
  for (Output& output : block.outputs) output.tensor = read(output.tensor);
}

}  // namespace bnhull
