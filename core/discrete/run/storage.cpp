#include "storage.hpp"

#include <algorithm>

namespace bnhull {
namespace {

// Tables from this many entries on share gaps. It only trades planning time for a few kilobytes.
constexpr size_t kLeastLarge = 256;

// Whole cache lines for all but the smallest tables.
size_t room_for(const Tensor& tensor) {
  const auto size = static_cast<size_t>(tensor.size);
  return size < kLaneGroup ? size : (size + kLaneGroup - 1) / kLaneGroup * kLaneGroup;
}

// Large tables take the smallest gap that fits, and gaps merge.
class Gaps {
 public:
  size_t take(size_t size) {
    auto best = gaps_.end();
    for (auto gap = gaps_.begin(); gap != gaps_.end(); ++gap) {
      if (gap->size >= size && (best == gaps_.end() || gap->size < best->size)) best = gap;
    }
    if (best == gaps_.end()) {
      if (gaps_.empty() || gaps_.back().start + gaps_.back().size < end) gaps_.push_back({end, 0});
      best = gaps_.end() - 1;
      best->size = size;
      end = best->start + size;
    }
    const size_t start = best->start;
    best->start += size;
    best->size -= size;
    if (best->size == 0) gaps_.erase(best);
    return start;
  }

  void give_back(size_t start, size_t size) {
    auto next = std::ranges::lower_bound(gaps_, start, {}, &Gap::start);
    if (next != gaps_.end() && start + size == next->start) {
      size += next->size;
      next = gaps_.erase(next);
    }
    if (next != gaps_.begin() && next[-1].start + next[-1].size == start) {
      next[-1].size += size;
    } else {
      gaps_.insert(next, {start, size});
    }
  }

  size_t end = 0;

 private:
  struct Gap {
    size_t start, size;
  };
  std::vector<Gap> gaps_;
};

// For each tensor, the last step that reads it; past the end for those that outlive a run.
std::vector<size_t> last_uses(const Program& program) {
  const size_t never = program.steps.size();
  std::vector<size_t> last(program.tensors.size());
  for (size_t i = 0; i < never; ++i) {
    const Step& step = program.steps[i];
    for (int operand : {step.a, step.b}) {
      const bool folded =
          !program.tensors[operand].varies && program.constant_steps && i >= program.constant_steps;
      last[operand] = std::max(last[operand], folded || step.is_traced() ? never : i);
    }
  }
  for (int root : program.roots) last[root] = never;
  for (const Output& output : program.outputs) last[output.tensor] = never;
  return last;
}

}  // namespace

void place_tensors(Executable& executable, double roomy) {
  const Program& program = executable.program;
  std::vector<size_t>& homes = executable.homes;
  homes.resize(program.tensors.size());
  executable.operations = executable.constant_operations = 0;
  for (size_t i = 0; i < program.steps.size(); ++i) {
    (i < program.constant_steps ? executable.constant_operations : executable.operations) +=
        program.steps[i].work;
  }
  size_t large_end = 0, small_end = 0;
  for (const Step& step : program.steps) {
    const Tensor& out = program.tensors[step.out];
    size_t& end = out.size < kLaneGroup ? small_end : large_end;
    homes[step.out] = end;
    end += room_for(out);
  }
  size_t least_large = kLaneGroup;
  if (static_cast<double>(large_end + small_end) > roomy) {
    // Small tables are too many to search gaps for, and reuse only room of their own size.
    const std::vector<size_t> last = last_uses(program);
    std::vector<size_t> next_free(program.tensors.size());
    size_t first_free[kLeastLarge] = {};
    Gaps gaps;
    least_large = kLeastLarge;
    small_end = 0;
    for (size_t i = 0; i < program.steps.size(); ++i) {
      const Step& step = program.steps[i];
      const Tensor& out = program.tensors[step.out];
      if (const size_t room = room_for(out); room >= kLeastLarge) {
        homes[step.out] = gaps.take(room);
      } else if (const size_t donor = first_free[room]) {
        homes[step.out] = homes[donor];
        first_free[room] = next_free[donor];
      } else {
        if (room >= kLaneGroup) small_end = (small_end + kLaneGroup - 1) / kLaneGroup * kLaneGroup;
        homes[step.out] = small_end;
        small_end += room;
      }
      for (int id : {step.a, step.b == step.a ? Program::kOne : step.b}) {
        const Tensor& operand = program.tensors[id];
        if (operand.source != Source::kStep || last[id] != i) continue;
        if (const size_t room = room_for(operand); room >= kLeastLarge) {
          gaps.give_back(homes[id], room);
        } else {
          next_free[id] = first_free[room];
          first_free[room] = id;
        }
      }
    }
    large_end = gaps.end;
  }
  for (const Step& step : program.steps) {
    const Tensor& out = program.tensors[step.out];
    if (room_for(out) < least_large) homes[step.out] += large_end;
  }
  executable.buffer_size = static_cast<double>(large_end + small_end);
}

}  // namespace bnhull
