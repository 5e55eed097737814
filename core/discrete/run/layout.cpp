#include "layout.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace bnhull {
namespace {

// Below the first, a step is always scalar; below the second, over all its runs, the search for lanes costs
// more than it saves. Tune them with the `queries` suite.
constexpr double kLeastVectorWork = 32, kLeastSearchedWork = 1600;
// More lanes gain nothing, and tables up to this size stay in the second-level cache.
constexpr double kEnoughLanes = 256, kCachedEntries = 32768;

// Rough cycles for each part of a step. To tune one, change it alone and compare the `contractions` and
// `batch` suites: they have to rank layouts rightly, not predict times.
constexpr double kScalarProduct = 2, kScalarResult = 4;
constexpr double kGatheredRead = 10, kDenseRead = 1.3, kPackedRead = 0.7, kVectorProduct = 1;
constexpr double kVectorStore = 1.5, kLaneTotal = 10;
constexpr double kStartOfGroup = 5, kStartOfBlock = 30, kStartOfKernel = 30;
constexpr double kOutOfCache = 2;  // A factor on reads.
// Numbers that lie a multiple of this apart evict each other from the first-level cache.
constexpr uint32_t kCacheWay = 512;
// A large step that cannot be cut into so many pieces leaves threads idle.
constexpr double kLeastPieces = 8, kLeastCutWork = 1e6, kIdleThreads = 1.5;

double read_cost(Access access) { return access == Access::kGathered ? kGatheredRead : kDenseRead; }

// Follows how the lanes lie in one operand as dimensions are added to them, fastest first.
class Run {
 public:
  void add(uint32_t card, uint32_t stride, uint64_t lanes_before) {
    if (dense_ == lanes_before && stride == dense_) dense_ *= card;
    constant_ &= stride == 0;
  }
  Access access(uint64_t lanes) const {
    if (constant_) return Access::kConstant;
    return dense_ == lanes || dense_ % kLaneGroup == 0 ? Access::kDense : Access::kGathered;
  }

 private:
  uint64_t dense_ = 1;
  bool constant_ = true;
};

// Fills in a loop's offsets as its dimensions are added, fastest first.
class Tabulator {
 public:
  Tabulator(uint32_t* start, size_t padded) : a_(start), b_(start + padded) { a_[0] = b_[0] = 0; }
  size_t filled() const { return filled_; }
  void add(Stride axis) {
    const size_t end = filled_ * axis.card;
    if (filled_ < kLaneGroup) {
      // Stepping by two stops the compiler from vectorising, whose set-up costs more than such a loop.
      size_t from = 0, to = filled_;
      for (; to + 1 < end; from += 2, to += 2) {
        copy(from, to, axis);
        copy(from + 1, to + 1, axis);
      }
      if (to < end) copy(from, to, axis);
    } else {
      for (uint32_t state = 1; state < axis.card; ++state) {
        shift(a_, a_ + state * filled_, state * axis.a);
        shift(b_, b_ + state * filled_, state * axis.b);
      }
    }
    filled_ = end;
  }

 private:
  void copy(size_t from, size_t to, Stride axis) {
    a_[to] = a_[from] + axis.a;
    b_[to] = b_[from] + axis.b;
  }
  void shift(const uint32_t* __restrict from, uint32_t* __restrict to, uint32_t by) const {
    for (size_t i = 0; i < filled_; ++i) to[i] = from[i] + by;
  }

  uint32_t *a_, *b_;
  size_t filled_ = 1;
};

}  // namespace

void Layout::lay_out(Executable& executable, double repeats) {
  executable_ = &executable;
  const Program& program = *(program_ = &executable.program);
  places_.assign(program.cards.size(), -1);
  executable.axes = program.axes;
  strides_.assign(program.cards.size(), 0);
  kept_in_.assign(program.cards.size(), kNone);
  executable.offsets.clear();
  std::fill_n(executable.offsets.extend(2), 2, 0);  // The loop of one pass.
  executable.loops.clear();
  for (const Step& step : program.steps) {
    const Reduction reduction = step.operation == Operation::kMax ? Reduction::kMax : Reduction::kSum;
    Loops& loops = executable.loops.emplace_back(Loops{step.a, step.b, reduction});
    const bool search = step.operation != Operation::kSelect && step.work >= kLeastVectorWork &&
                        step.work * repeats >= kLeastSearchedWork;
    if (!search || !lay_out_lanes(step, loops)) lay_out_scalar(step, loops);
  }
  map_outputs();
}

// Most steps of a small question are laid out here, so it is done in one pass over their axes.
void Layout::lay_out_scalar(const Step& step, Loops& loops) {
  const Program& program = *program_;
  const Tensor &a = program.tensors[step.a], &b = program.tensors[step.b], &out = program.tensors[step.out];
  Axis* const axes = executable_->axes.data();
  uint32_t* const strides = strides_.data();
  Id* const kept_in = kept_in_.data();
  const int* const cards = program.cards.data();
  for (uint32_t i = b.axes.begin; i < b.axes.end; ++i) strides[axes[i].variable] = axes[i].stride;
  for (uint32_t i = out.axes.begin; i < out.axes.end; ++i) kept_in[axes[i].variable] = step.out;

  const uint32_t rows = step.operation == Operation::kSelect ? program.rows() : 1;
  const auto results = static_cast<uint32_t>(out.size / rows),
             terms = static_cast<uint32_t>(step.work / out.size);
  const size_t start = executable_->offsets.size();
  loops.outer = {start, results, results};
  loops.sums = {start + size_t{2} * results, terms, terms};
  uint32_t* const room = executable_->offsets.extend(2 * (size_t{results} + terms));
  Tabulator outer(room, results), sums(room + size_t{2} * results, terms);
  Axis* next = axes + out.axes.end;
  if (step.operation == Operation::kSelect) *--next = {program.row_variable(), 1};
  const auto add = [&](int v, uint32_t in_a) {
    const Stride axis{static_cast<uint32_t>(cards[v]), in_a, std::exchange(strides[v], 0)};
    if (kept_in[v] != step.out) return sums.add(axis);
    *--next = {v, static_cast<uint32_t>(outer.filled()) * rows};
    outer.add(axis);
  };
  for (uint32_t i = a.axes.end; i-- > a.axes.begin;) add(axes[i].variable, axes[i].stride);
  for (uint32_t i = b.axes.end; i-- > b.axes.begin;) {
    if (strides[axes[i].variable]) add(axes[i].variable, 0);
  }
}

// False, having done nothing, if no choice of lanes beats the scalar kernel.
bool Layout::lay_out_lanes(const Step& step, Loops& loops) {
  const Program& program = *program_;
  Dimensions straight, swapped;
  Lanes lanes{step.work * kScalarProduct + program.tensors[step.out].size * kScalarResult};
  list_dimensions(step.a, step.b, step.out, straight);
  try_lanes(straight, step, false, lanes);
  if (program.tensors[step.b].size > 1) {
    list_dimensions(step.b, step.a, step.out, swapped);
    try_lanes(swapped, step, true, lanes);
  }
  if (!lanes.chosen) return false;
  if (lanes.swapped) std::swap(loops.a, loops.b);
  const Dimensions& dimensions = lanes.swapped ? swapped : straight;
  uint64_t outer = 0, columns = 0, sums = 0;
  for (int i = 0; i < dimensions.count; ++i) {
    const Dimension& dimension = dimensions.all[i];
    if (lanes.chosen >> i & 1) continue;
    (!dimension.kept ? sums : dimension.a == 0 ? columns : outer) |= uint64_t{1} << i;
  }
  loops.outer = add_loop(dimensions, outer);
  loops.sums = add_loop(dimensions, sums);
  loops.columns = add_loop(dimensions, columns);
  loops.lanes = add_loop(dimensions, lanes.chosen, kLaneGroup);
  loops.a_access = lanes.a_access;
  loops.b_access = lanes.b_access;
  if (lanes.summed) loops.reduction = Reduction::kSumLanes;

  uint32_t at = program.tensors[step.out].axes.end, stride = 1;
  for (uint64_t group : {lanes.summed ? 0 : lanes.chosen, columns, outer}) {
    for (; group; group &= group - 1) {
      const Dimension& dimension = dimensions.all[std::countr_zero(group)];
      executable_->axes[--at] = {dimension.variable, stride};
      stride *= dimension.card;
    }
  }
  return true;
}

// The axes of `a` from fastest to slowest, then those that only `b` has.
void Layout::list_dimensions(int a, int b, int out, Dimensions& dimensions) {
  const Program& program = *program_;
  for (const bool first : {true, false}) {
    const Range axes = program.tensors[first ? a : b].axes;
    for (uint32_t i = axes.end; i-- > axes.begin;) {
      const auto [variable, stride] = executable_->axes[i];
      if (places_[variable] < 0) {
        places_[variable] = static_cast<int8_t>(dimensions.count);
        dimensions.all[dimensions.count++] = {
            {static_cast<uint32_t>(program.cards[variable]), 0, 0}, variable, false};
      }
      Dimension& dimension = dimensions.all[places_[variable]];
      (first ? dimension.a : dimension.b) = stride;
    }
  }
  for (const Axis& axis : slice(program.axes, program.tensors[out].axes)) {
    if (places_[axis.variable] >= 0) dimensions.all[places_[axis.variable]].kept = true;
  }
  for (int i = 0; i < dimensions.count; ++i) places_[dimensions.all[i].variable] = -1;
}

// The lanes are the fastest axes of `a` of one kind: kept and absent from `b`, kept, or summed.
void Layout::try_lanes(const Dimensions& dimensions, const Step& step, bool swapped, Lanes& best) const {
  double columns = 1, terms = 1, clashing = 1;
  for (int i = 0; i < dimensions.count; ++i) {
    const Dimension& dimension = dimensions.all[i];
    if (!dimension.kept) terms *= dimension.card;
    if (!dimension.kept && dimension.b && dimension.b % kCacheWay == 0) clashing *= dimension.card;
    if (dimension.kept && dimension.a == 0) columns *= dimension.card;
  }
  const double streams = std::ceil(columns / kStreamedColumns), panels = std::ceil(columns / kColumnBlock);
  // Only `a` is read in the order in which it lies, so a `b` that is out of cache costs more.
  const double b_distance =
      (program_->tensors[swapped ? step.a : step.b].size > kCachedEntries ? kOutOfCache : 1) *
      (clashing > kLaneGroup ? kOutOfCache : 1);
  const double outers = step.work / (terms * columns);
  enum Kind { kOwn, kKept, kSummed };
  for (const Kind kind : {kOwn, kKept, kSummed}) {
    if (kind == kSummed && step.operation == Operation::kMax) break;
    Run in_a, in_b;
    uint64_t chosen = 0, count = 1;
    for (int i = 0; i < dimensions.count && dimensions.all[i].a && count < kEnoughLanes; ++i) {
      const Dimension& dimension = dimensions.all[i];
      if (dimension.kept == (kind == kSummed) || (kind == kOwn && dimension.b)) continue;
      in_a.add(dimension.card, dimension.a, count);
      in_b.add(dimension.card, dimension.b, count);
      chosen |= uint64_t{1} << i;
      count *= dimension.card;
      const Access a_access = in_a.access(count), b_access = in_b.access(count);
      const double lanes = static_cast<double>(count),
                   groups = static_cast<double>((count + kLaneGroup - 1) / kLaneGroup);
      const double rounds = kind == kSummed ? terms / lanes : terms;
      const bool packs = b_access == Access::kConstant && kind != kSummed && columns > kStreamedColumns;
      const double blocks = packs ? panels : streams;
      const double per_round =
          blocks * (read_cost(a_access) + kVectorProduct) +
          columns * (packs && groups > 1 ? kPackedRead : read_cost(b_access)) * b_distance;
      const double per_group =
          rounds * per_round + blocks * kStartOfGroup + (kind == kSummed ? 0 : columns * kVectorStore);
      const double per_outer =
          groups * per_group + blocks * kStartOfBlock + (kind == kSummed ? columns * kLaneTotal : 0);
      const double passes = kind == kSummed ? outers : outers / lanes;
      const bool is_lumpy = step.work >= kLeastCutWork && passes * panels < kLeastPieces;
      const double cost = kStartOfKernel + passes * per_outer * (is_lumpy ? kIdleThreads : 1);
      if (cost < best.cost) best = {cost, chosen, swapped, kind == kSummed, a_access, b_access};
    }
  }
}

// Tabulates the offsets of the chosen dimensions in both operands, padded with zeros to a multiple.
LoopOffsets Layout::add_loop(const Dimensions& dimensions, uint64_t chosen, uint32_t multiple) {
  if (!chosen) return {};
  Executable& executable = *executable_;
  uint64_t count = 1;
  for (uint64_t rest = chosen; rest; rest &= rest - 1) count *= dimensions.all[std::countr_zero(rest)].card;
  const uint64_t padded = (count + multiple - 1) & ~uint64_t{multiple - 1};
  const LoopOffsets loop{executable.offsets.size(), static_cast<uint32_t>(count),
                         static_cast<uint32_t>(padded)};
  uint32_t* const room = executable.offsets.extend(2 * padded);
  Tabulator tabulator(room, padded);
  for (; chosen; chosen &= chosen - 1) tabulator.add(dimensions.all[std::countr_zero(chosen)]);
  for (size_t i = count; i < padded; ++i) room[i] = room[padded + i] = 0;
  return loop;
}

void Layout::map_outputs() {
  Executable& executable = *executable_;
  executable.copies.clear();
  executable.walks.clear();
  executable.copy_pins.clear();
  if (program_->chooses) return;
  for (const Output& output : program_->outputs) {
    for (const Axis& axis : executable.axes_of(output.tensor)) strides_[axis.variable] = axis.stride;
    const auto asked = slice(program_->asked, output.asked);
    const uint32_t first_walk = end_of(executable.walks), first_pin = end_of(executable.copy_pins);
    uint32_t stride = 1;
    for (size_t i = asked.size(); i-- > 0; stride *= asked[i].card) {
      const auto [variable, slot, card] = asked[i];
      if (card == 1) continue;
      if (slot >= 0) {
        executable.copy_pins.push_back({slot, stride, card});
      } else {
        executable.walks.push_back({card, variable < 0 ? 0 : strides_[variable], stride});
      }
    }
    const std::span walks = std::span(executable.walks).subspan(first_walk);
    std::ranges::reverse(walks);
    // Within the cache, a long innermost loop matters more than the order of the entries.
    if (walks.size() > 1 && output.size <= kCachedEntries)
      std::swap(*std::ranges::max_element(walks, {}, &Stride::card), walks.back());
    executable.copies.push_back(
        {{first_walk, end_of(executable.walks)}, {first_pin, end_of(executable.copy_pins)}});
    for (const Axis& axis : executable.axes_of(output.tensor)) strides_[axis.variable] = 0;
  }
}

}  // namespace bnhull
