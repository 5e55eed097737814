// The logical program: pairwise contractions over named axes. It says what is computed, and nothing of lanes,
// loops or buffers. The runner, the page, the SQL writer and the tests' twin all run this.
#pragma once

#include <memory>

#include "discrete/model/model.hpp"

namespace bnhull {

struct Range {
  uint32_t begin = 0, end = 0;
  bool empty() const { return begin == end; }
};

template <class T>
std::span<const T> slice(const std::vector<T>& all, Range range) {
  return {all.data() + range.begin, all.data() + range.end};
}

template <class T>
uint32_t end_of(const std::vector<T>& all) {
  return static_cast<uint32_t>(all.size());
}

// Only the axes of inputs have strides here: an input is a view of the model's values, or of the weights.
struct Axis {
  int variable;
  uint32_t stride;
};

// An axis of an input that is held at the state in one slot of the evidence.
struct Pin {
  int slot;
  uint32_t stride, card;
};

enum class Source : uint8_t { kOne, kTable, kWeights, kStep };

struct Tensor {
  Source source;
  bool varies;  // Whether evidence reaches it.
  Range axes;   // Slowest first.
  Range pins;
  double size;
  size_t offset = 0;  // Of an input, in its source.
  Id owner = kNone;   // Of an input, in the network.
};

enum class Operation : uint8_t {
  kSum,     // Multiplies `a` and `b`, and sums over the axes that the result lacks.
  kMax,     // The same with maxima. The states that gave them can be traced back.
  kDraw,    // A sum, from whose terms states can be drawn on the way back.
  kSelect,  // Copies from input `a` what each row's evidence selects.
};

struct Step {
  int a, b, out;
  double work;
  Operation operation;
  bool is_traced() const { return operation == Operation::kMax || operation == Operation::kDraw; }
};

// An axis of an answer. Its state is that of a variable of the program or of a slot; with neither, the
// answer is the same all along it.
struct Asked {
  int variable, slot;
  uint32_t card;
};

// A tensor that goes to a table in the result and is normalised there; or one variable's chosen state.
struct Output {
  int tensor = 0;
  Range asked = {};
  size_t start = 0, size = 1, group = 1;  // Each run of `group` entries sums to 1.
  Range places = {};                      // In a narrowed program, where in the table each entry belongs.
};

struct Program {
  static constexpr int kOne = 0;  // The tensor that holds just a 1.

  const Model* model = nullptr;
  std::shared_ptr<const void> keeper;  // Of the model, when it was made for this program.
  std::vector<int> cards;              // The last variable is the row.
  Ids variables;                       // For all but the row, their ids in the network.
  std::vector<Tensor> tensors;
  std::vector<Axis> axes;
  std::vector<Pin> pins;
  std::vector<Step> steps;
  size_t constant_steps = 0;  // No evidence touches the first steps, so one run of them serves for all.
  std::vector<int> roots;     // The product of their sums is the probability of the evidence.
  std::vector<Asked> asked;
  std::vector<uint32_t> places;
  std::vector<Output> outputs;
  bool chooses = false;           // Whether the outputs are states, not tables.
  std::vector<int> sliced_cards;  // Variables that are looped over. Their slots follow the observed ones.
  size_t observed_count = 0, weight_count = 0;

  int row_variable() const { return static_cast<int>(cards.size()) - 1; }
  uint32_t rows() const { return static_cast<uint32_t>(cards.back()); }
  double slices() const {
    double count = 1;
    for (int card : sliced_cards) count *= card;
    return count;
  }
  size_t place(const Output& output, size_t entry) const {
    return output.places.empty() ? entry : places[output.places.begin + entry];
  }
};

// Moves the steps that no evidence reaches to the front.
void hoist_constant_steps(Program& program);

// The program for a block of rows: the row is one more axis of every tensor that evidence reaches.
void add_row_axis(const Program& single, int rows, Program& block);

}  // namespace bnhull
