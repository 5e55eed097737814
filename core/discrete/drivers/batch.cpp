#include "batch.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

namespace bnhull {
namespace {

using Rows = std::vector<size_t>;
using RowSpan = std::span<const size_t>;

// Rows with the same blanks always get a plan of their own when they are this many, and never when they
// are fewer than that. Tune them with blanks in the `worst` suite.
constexpr size_t kLeastOwnRows = 1000, kLeastPlannedRows = 4;
// What starting a thread costs, with a margin.
constexpr double kLeastThreadedWork = 1e6;

// The request for some rows. A column that is blank in only some of them becomes weights: ones for a blank.
class Pattern {
 public:
  Pattern(const Model& model, const Batch& batch, RowSpan rows) : model_(model) {
    for (size_t column = 0; column < batch.columns.size(); ++column) {
      const int* codes = batch.codes + column * batch.rows;
      const auto blanks =
          static_cast<size_t>(std::ranges::count_if(rows, [&](size_t row) { return codes[row] < 0; }));
      if (blanks == rows.size()) continue;
      (blanks ? weighted_ : observed_).push_back(batch.columns[column]);
      (blanks ? weighted_codes_ : observed_codes_).push_back(codes);
    }
    request = {batch.goal, batch.targets, observed_, weighted_, batch.rest};
    request.repeats = static_cast<double>(rows.size());
  }
  Pattern(const Pattern&) = delete;

  struct Room {
    std::vector<int> states;
    std::vector<double> weights;
  };

  // A short block repeats its last row. Codes are clamped because Python may change them meanwhile.
  Evidence load(RowSpan rows, size_t width, Room& room) const {
    const auto row = [&](size_t i) { return rows[std::min(i, rows.size() - 1)]; };
    room.states.resize(observed_.size() * width);
    int* states = room.states.data();
    for (size_t slot = 0; slot < observed_.size(); ++slot) {
      const int *codes = observed_codes_[slot], last = model_.card(observed_[slot]) - 1;
      for (size_t i = 0; i < width; ++i) *states++ = std::clamp(codes[row(i)], 0, last);
    }
    size_t count = 0;
    for (Id v : weighted_) count += model_.card(v);
    room.weights.resize(count * width);
    double* weights = room.weights.data();
    for (size_t k = 0; k < weighted_.size(); ++k) {
      const int* codes = weighted_codes_[k];
      for (int state = 0; state < model_.card(weighted_[k]); ++state) {
        for (size_t i = 0; i < width; ++i) *weights++ = codes[row(i)] < 0 || codes[row(i)] == state;
      }
    }
    return {room.states.data(), room.weights.data()};
  }

  Request request;

 private:
  const Model& model_;
  Ids observed_, weighted_;
  std::vector<const int*> observed_codes_, weighted_codes_;
};

std::vector<Rows> group_by_blanks(const Batch& batch) {
  std::vector<const int*> gappy;
  for (size_t column = 0; column < batch.columns.size(); ++column) {
    const int* codes = batch.codes + column * batch.rows;
    if (*std::min_element(codes, codes + batch.rows) < 0) gappy.push_back(codes);
  }
  if (gappy.empty()) {
    Rows all(batch.rows);
    std::iota(all.begin(), all.end(), size_t{0});
    return {std::move(all)};
  }
  // Rows whose patterns collide merely share a program with weights.
  std::vector<uint64_t> patterns(batch.rows);
  Random random;
  for (const int* codes : gappy) {
    const auto key = static_cast<uint64_t>(random.uniform() * 0x1p53);
    for (size_t row = 0; row < batch.rows; ++row) patterns[row] += codes[row] < 0 ? key : 0;
  }
  std::unordered_map<uint64_t, size_t> places;
  std::vector<Rows> groups;
  for (size_t row = 0; row < batch.rows; ++row) {
    const auto [place, is_new] = places.try_emplace(patterns[row], groups.size());
    if (is_new) groups.emplace_back();
    groups[place->second].push_back(row);
  }
  return groups;
}

class BatchRun {
 public:
  BatchRun(const Model& model, const Batch& batch, double memory, Team& team)
      : model_(model),
        batch_(batch),
        memory_(memory),
        team_(team),
        result_size_(checked_result_size(model, {batch.goal, batch.targets}, memory)),
        sums_(team.threads()) {}

  void run() {
    std::vector<Rows> groups = group_by_blanks(batch_);
    const auto rare =
        std::ranges::stable_partition(groups, [](const Rows& rows) { return rows.size() >= kLeastOwnRows; });
    for (const Rows& rows : std::span(groups.begin(), rare.begin())) run_group(rows);
    if (!rare.empty()) rare.size() == 1 ? run_group(rare[0]) : run_rare(rare);
    for (const auto& own : sums_)
      std::transform(own.begin(), own.end(), batch_.result, batch_.result, std::plus<>());
  }

 private:
  // Rare patterns share a plan, unless their own cost less: weights neither cut the network as observed
  // states do, nor let blank leaves go.
  void run_rare(std::span<const Rows> groups) {
    Rows shared, loose;
    for (const Rows& rows : groups) shared.insert(shared.end(), rows.begin(), rows.end());
    const auto outline = [&](RowSpan rows) {
      Borrowed workspace;
      const Pattern pattern(model_, batch_, rows);
      const double cost =
          workspace->planner.closer_cost(workspace->planner.outline(model_, pattern.request, team_));
      return Cost{cost, workspace->planner.planning_cost()};
    };
    const Cost together = outline(shared);
    shared.clear();
    for (const Rows& rows : groups) {
      const auto count = static_cast<double>(rows.size());
      const bool costly = count * together.running > together.planning;
      if (costly && rows.size() >= kLeastPlannedRows &&
          count * (together.running - outline(rows).running) > together.planning / 2) {
        run_group(rows);
      } else {
        Rows& into = together.running > together.planning && rows.size() < kLeastPlannedRows ? loose : shared;
        into.insert(into.end(), rows.begin(), rows.end());
      }
    }
    for (size_t row : answer_afresh(loose, together.running)) shared.push_back(row);
    std::ranges::sort(shared);
    run_group(shared);
  }

  void run_group(const Rows& rows) {
    if (rows.size() < kLeastPlannedRows) return void(answer_afresh(rows, kInfinity));
    const Pattern pattern(model_, batch_, rows);
    Plan plan(model_, pattern.request, memory_, team_);
    run_plan(plan, pattern, plan.fresh_bound() > 0 ? answer_afresh(rows, plan.fresh_bound()) : rows, true);
  }

  void run_plan(Plan& plan, const Pattern& pattern, Rows rows, bool counts) {
    for (const Executable& stage : plan.stages()) {
      Executable block;
      const bool blocks =
          Borrowed()->planner.in_blocks(stage, static_cast<double>(rows.size()), memory_, block);
      run_singly(stage, pattern, blocks ? run_blocks(block, pattern, rows, counts) : rows, counts);
      std::erase_if(rows, [&](size_t row) { return batch_.logs[row] == -kInfinity; });
      counts = false;
    }
    if (!plan.has_doubts()) return;
    const auto each_row = [&](const Rows& some, double bytes, auto settles) {
      return share(some, 1, kLeastThreadedWork / 100, bytes, [&](RowSpan own, size_t, Rows& left) {
        Pattern::Room room;
        for (const size_t& row : own) {
          if (!settles(row, pattern.load({&row, 1}, 1, room))) left.push_back(row);
        }
      });
    };
    rows = each_row(rows, 0,
                    [&](size_t, const Evidence& evidence) { return plan.find_witness(evidence, team_); });
    if (rows.empty()) return;
    Plan& check = plan.check(team_);
    if (check.fresh_bound() == 0) return run_plan(check, pattern, rows, false);
    each_row(rows, check.bytes(), [&](size_t row, const Evidence& evidence) {
      return note(row, check.run(evidence, team_, nullptr), false), true;
    });
  }

  // Each row as a question of its own. Gives those that would cost more than the bound.
  Rows answer_afresh(const Rows& rows, double bound) {
    return share(rows, 1, bound, bound * sizeof(double), [&](RowSpan own, size_t worker, Rows& left) {
      Pattern::Room room;
      std::vector<double> tables(result_size_);
      for (const size_t& row : own) {
        Pattern pattern(model_, batch_, {&row, 1});
        const Evidence evidence = pattern.load({&row, 1}, 1, room);
        pattern.request.evidence = &evidence;
        const auto log = answer_within(bound, model_, pattern.request, memory_, team_, {tables.data()});
        log ? add(tables, 0, tables.size(), note(row, *log, true), place(row, worker)) : left.push_back(row);
      }
    });
  }

  // Gives the rows of the blocks whose numbers left the range of a double.
  Rows run_blocks(const Executable& stage, const Pattern& pattern, const Rows& rows, bool counts) {
    const size_t width = stage.program.rows();
    team_.expect(stage.work() * static_cast<double>(rows.size() / width + 1));
    return share(rows, width, stage.work(), bytes(stage), [&](RowSpan own, size_t worker, Rows& left) {
      Runner runner;
      runner.attach(stage);
      Pattern::Room room;
      std::vector<double> logs(width), weights(width);
      std::vector<double*> places(width);
      for (size_t start = 0; start < own.size(); start += width) {
        const RowSpan block = own.subspan(start, std::min(width, own.size() - start));
        if (!runner.run_rows(pattern.load(block, width, room), team_, logs.data())) {
          left.insert(left.end(), block.begin(), block.end());
          continue;
        }
        std::ranges::fill(weights, 0);
        for (size_t i = 0; i < block.size(); ++i) {
          weights[i] = note(block[i], logs[i], counts);
          places[i] = place(block[i], worker);
        }
        runner.add_rows(weights.data(), places.data());
      }
    });
  }

  void run_singly(const Executable& stage, const Pattern& pattern, const Rows& rows, bool counts) {
    share(rows, 1, stage.work(), bytes(stage), [&](RowSpan own, size_t worker, Rows&) {
      Runner runner;
      runner.attach(stage);
      Pattern::Room room;
      std::vector<double> tables(result_size_);
      for (const size_t& row : own) {
        const double log = runner.solve(pattern.load({&row, 1}, 1, room), team_, {tables.data()});
        const double weight = note(row, log, counts);
        for (const Output& output : stage.program.outputs)
          add(tables, output.start, output.size, weight, place(row, worker));
      }
    });
  }

  // Each worker has fixed rows and its own sums, so that the same call gives the same bits.
  // Gives the rows that the workers left undone.
  template <class Work>
  Rows share(const Rows& rows, size_t width, double work_a_block, double bytes_a_worker, Work work) {
    if (rows.empty()) return {};
    const size_t blocks = (rows.size() + width - 1) / width;
    const double fitting = std::min<double>(team_.threads(), memory_ / (bytes_a_worker + 1));
    const bool alone = work_a_block * static_cast<double>(blocks) < kLeastThreadedWork;
    std::vector<Rows> left(alone ? 1 : std::clamp<size_t>(static_cast<size_t>(fitting), 1, blocks));
    team_.share(left.size(), [&](size_t worker) {
      const size_t first = blocks * worker / left.size() * width;
      const size_t last = std::min(rows.size(), blocks * (worker + 1) / left.size() * width);
      work(RowSpan(rows).subspan(first, last - first), worker, left[worker]);
    });
    for (size_t i = 1; i < left.size(); ++i) left[0].insert(left[0].end(), left[i].begin(), left[i].end());
    return std::move(left[0]);
  }

  double bytes(const Executable& stage) const {
    return (stage.buffer_size + static_cast<double>(result_size_)) * sizeof(double);
  }

  // Records a stage's log-probability, and gives the weight of its outputs.
  double note(size_t row, double log, bool counts) {
    batch_.logs[row] = after_stage(counts, batch_.logs[row], log);
    return log == -kInfinity ? 0 : batch_.weights ? batch_.weights[row] : 1;
  }

  double* place(size_t row, size_t worker) {
    if (batch_.goal != Goal::kFamilies) return batch_.result + row * result_size_;
    if (worker == 0) return batch_.result;
    sums_[worker].resize(result_size_);
    return sums_[worker].data();
  }

  static void add(const std::vector<double>& tables, size_t start, size_t size, double weight, double* to) {
    for (size_t i = start; weight > 0 && i < start + size; ++i) to[i] += weight * tables[i];
  }

  const Model& model_;
  const Batch& batch_;
  const double memory_;
  Team& team_;
  const size_t result_size_;
  std::vector<std::vector<double>> sums_;
};

}  // namespace

void run_batch(const Model& model, const Batch& batch, double memory, Team& team) {
  if (batch.rows > 0) BatchRun(model, batch, memory, team).run();
}

}  // namespace bnhull
