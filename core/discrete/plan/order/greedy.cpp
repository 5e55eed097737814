// Orders by a score, on bitsets: minimum fill first, and then other scores with noise.
#include <algorithm>
#include <memory>
#include <queue>
#include <unordered_set>

#include "bits.hpp"
#include "common/random.hpp"
#include "strategies.hpp"

namespace bnhull {
namespace {

constexpr int kMostWords = 32, kMostDense = 64 * kMostWords;
// No table over this many variables fits in memory, so their exact score is of no use.
constexpr int kMostScoredDegree = 40;
// More trials gain little after a second, and never more than this factor.
constexpr double kMostEffort = 1e9, kReach = 1e6;
// What a variable costs on adjacency sets.
constexpr double kEffortOfThinning = 1000;

// kFront keeps to the neighbours of what has gone, and so sweeps across grids and time slices, where the
// other scores open many fronts that meet in one huge table.
enum class Score { kFill, kWeightedFill, kSize, kSizeOverCard, kFront };

template <int W>
class Greedy {
 public:
  void reset(IdSpan cards, std::span<const Fate> fates) {
    cards_ = cards;
    fates_ = fates;
    start_.assign(cards.size(), {});
    noise_.assign(cards.size(), 1);
  }

  void join(IdSpan clique) {
    for (int u : clique) {
      for (int v : clique) {
        if (u != v) start_[u].set(v);
      }
    }
  }

  void add_neighbours(int v, IdSpan others) {
    for (int u : others) start_[v].set(u);
  }

  void search(double repeats, Order& best) {
    effort_ = 0;
    prefix_.variables.clear();
    prefix_.cost = prefix_.widest = prefix_.spent = 0;
    gone_.assign(cards_.size(), 0);
    run(Score::kFill, kInfinity, best);
    const double first_effort = best.spent = best.effort = effort_;
    const auto worth_more = [&] {
      return effort_ + first_effort < std::min(kMostEffort, best.cost < kHopeless * kReach
                                                                ? worthwhile_effort(best.cost, repeats)
                                                                : 0);
    };
    if (!worth_more()) return;
    skip_safe_prefix(best);
    Random random;
    constexpr Score kScores[] = {Score::kWeightedFill, Score::kSize, Score::kFront, Score::kSizeOverCard,
                                 Score::kFill};
    for (int trial = 0; worth_more(); ++trial) {
      const double spread = trial < 4 ? 0 : random.uniform();
      for (float& noise : noise_) noise = static_cast<float>(1 + spread * spread * 2 * random.uniform());
      if (run(kScores[trial % 5], best.cost, trial_)) std::swap(best, trial_);
    }
    best.spent = effort_;
  }

 private:
  // Variables whose neighbours are already a clique cost nothing to eliminate first, in any order.
  void skip_safe_prefix(const Order& order) {
    neighbours_ = start_;
    for (size_t i = 0; i < safe_count_; ++i) {
      eliminate(order.variables[i], prefix_);
      gone_[order.variables[i]] = 1;
    }
    start_ = neighbours_;
  }

  // One greedy pass, given up as soon as it costs more than `bound`.
  bool run(Score score, double bound, Order& order) {
    const int count = static_cast<int>(cards_.size());
    order = prefix_;
    neighbours_ = start_;
    score_ = score;
    leaves_ = std::bit_ceil(cards_.size());
    keys_.assign(2 * leaves_, kNever);
    fills_.resize(count);
    in_front_.assign(count, 0);
    for (int v = 0; v < count; ++v) keys_[leaves_ + v] = gone_[v] ? kNever : key(v);
    for (size_t i = leaves_ - 1; i > 0; --i) keys_[i] = std::min(keys_[2 * i], keys_[2 * i + 1]);
    effort_ += count * kEffortOfASet / 2;
    safe_count_ = 0;
    while (keys_[1] != kNever) {
      const int v = static_cast<int>(keys_[1] & 0xffff);
      const Bits<W> around = neighbours_[v];
      Bits<W> changed = around;
      if (fills_[v] == 0 && safe_count_ == order.variables.size()) ++safe_count_;
      if (fills_[v] != 0 && (score == Score::kFill || score == Score::kWeightedFill)) {
        // A new edge lowers the fill of the common neighbours of its ends.
        around.each([&](int a) {
          (around - neighbours_[a]).each([&](int b) {
            if (a < b) changed |= neighbours_[a] & neighbours_[b];
          });
        });
        changed.reset(v);
      }
      if (score == Score::kFront)
        around.each([&](int u) {
          in_front_[u] = in_front_[u] ? in_front_[u] : static_cast<int>(order.variables.size()) + 1;
        });
      eliminate(v, order);
      if (order.cost >= bound || order.cost > kHopeless * kReach * kReach * kReach) return false;
      update(v, kNever);
      changed.each([&](int u) { update(u, key(u)); });
    }
    return true;
  }

  void eliminate(int v, Order& order) {
    const Bits<W> around = neighbours_[v];
    double size = 1;
    around.each([&](int u) {
      size *= cards_[u];
      neighbours_[u] |= around;
      neighbours_[u].reset(u);
      neighbours_[u].reset(v);
    });
    order.variables.push_back(v);
    order.cost += size * cards_[v];
    order.widest = std::max(order.widest, size);
  }

  // Variables go by fate, then by score, then by number.
  uint64_t key(int v) {
    if (fates_[v] == Fate::kKept) return kNever;
    const int degree = neighbours_[v].count();
    fills_[v] = 1;
    effort_ += kEffortOfAKey;
    const double score = degree <= kMostScoredDegree ? score_of(v, degree) : 1e30 * degree;
    const uint64_t rank = std::bit_cast<uint32_t>(static_cast<float>(score) * noise_[v]);
    return static_cast<uint64_t>(fates_[v]) << 48 | rank << 16 | static_cast<uint64_t>(v);
  }

  double score_of(int v, int degree) {
    const Bits<W>& around = neighbours_[v];
    double size = cards_[v];
    int fill = 0;
    around.each([&](int u) {
      size *= cards_[u];
      fill += (around - neighbours_[u]).count() - 1;
    });
    fills_[v] = fill;
    effort_ += degree * kEffortOfASet;
    // The bits of a positive double are close to its logarithm, which breaks ties.
    const double tie = (static_cast<double>(std::bit_cast<uint64_t>(size) >> 44) / 256 - 1023) / 64;
    if (fill == 0 || score_ == Score::kFill) return fill + tie;
    if (score_ == Score::kFront) return in_front_[v] ? size : 1e20 * (fill + 1);
    if (score_ == Score::kWeightedFill) return weighted_fill(around) + tie;
    return std::min(score_ == Score::kSize ? size : size / cards_[v] / cards_[v], 1e29) + 1;
  }

  double weighted_fill(const Bits<W>& around) {
    double total = 0;
    around.each([&](int u) {
      effort_ += kEffortOfASet;
      (around - neighbours_[u]).each([&](int w) {
        total += w < u ? 1.0 * cards_[u] * cards_[w] : 0;
        effort_ += kEffortOfAPair;
      });
    });
    return total;
  }

  // The keys are the leaves of a tournament, with the least at its root.
  void update(int v, uint64_t value) {
    for (size_t i = leaves_ + v; i > 0 && keys_[i] != value; i /= 2) {
      keys_[i] = value;
      value = std::min(value, keys_[i ^ 1]);
    }
  }

  static constexpr double kEffortOfAKey = 80, kEffortOfASet = 8 + 2 * W, kEffortOfAPair = 8;
  static constexpr uint64_t kNever = ~uint64_t{0};
  IdSpan cards_;
  std::span<const Fate> fates_;
  std::vector<Bits<W>> start_, neighbours_;
  std::vector<uint64_t> keys_;
  std::vector<int> fills_, in_front_;
  std::vector<float> noise_;
  std::vector<uint8_t> gone_;
  Order prefix_, trial_;
  Score score_ = Score::kFill;
  size_t leaves_ = 1, safe_count_ = 0;
  double effort_ = 0;
};

// Searches with the narrowest bitset that holds the variables. `add_cliques` is given a Greedy to join them
// in.
template <int W = 1, class AddCliques>
void search(IdSpan cards, std::span<const Fate> fates, AddCliques add_cliques, double repeats, Order& order) {
  if constexpr (W < kMostWords) {
    if (cards.size() > 64 * W) return search<2 * W>(cards, fates, add_cliques, repeats, order);
  }
  static thread_local const auto kept = std::make_unique<Greedy<W>>();
  Greedy<W>& greedy = *kept;
  greedy.reset(cards, fates);
  add_cliques(greedy);
  greedy.search(repeats, order);
}

// Bitsets need quadratic memory, so a huge problem first loses its cheapest variables on adjacency sets.
// Leaves `rest` empty if even the cheapest is hopeless.
void thin_out(const OrderGraph& graph, Order& order, OrderGraph& rest) {
  const int count = static_cast<int>(graph.names.size());
  std::vector<std::unordered_set<int>> neighbours(count);
  for (int v = 0; v < count; ++v)
    neighbours[v].insert(graph.neighbours(v).begin(), graph.neighbours(v).end());
  const auto size = [&](int v) {
    if (neighbours[v].size() > kMostScoredDegree) return 1e30;
    double entries = 1;
    for (int u : neighbours[v]) entries *= graph.cards[u];
    return entries;
  };
  using Entry = std::tuple<Fate, double, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  for (int v = 0; v < count; ++v) queue.emplace(graph.fates[v], size(v), v);
  std::vector<int> renumbered(count);
  for (int left = count; left > kMostDense;) {
    const auto [fate, entries, v] = queue.top();
    queue.pop();
    if (renumbered[v] < 0 || entries != size(v)) continue;
    order.variables.push_back(graph.names[v]);
    order.cost += fate == Fate::kKept ? kInfinity : entries * graph.cards[v];
    order.widest = std::max(order.widest, entries);
    if (order.cost > kHopeless) return;
    renumbered[v] = -1;
    --left;
    const std::unordered_set<int> around = std::move(neighbours[v]);
    for (int u : around) {
      neighbours[u].insert(around.begin(), around.end());
      neighbours[u].erase(u);
      neighbours[u].erase(v);
      queue.emplace(graph.fates[u], size(u), u);
    }
  }
  for (int v = 0; v < count; ++v) {
    if (renumbered[v] >= 0) renumbered[v] = rest.add(graph.names[v], graph.cards[v], graph.fates[v]);
  }
  for (int v = 0; v < count; ++v) {
    if (renumbered[v] < 0) continue;
    for (int u : neighbours[v]) rest.adjacent.push_back(renumbered[u]);
    rest.starts.push_back(rest.adjacent.size());
  }
}

}  // namespace

void greedy_order(const Problem& problem, std::span<const Fate> fates, double repeats, Order& order) {
  const auto add_leaves = [&](auto& greedy) {
    for (const Leaf& leaf : problem.leaves) greedy.join(problem.scope(leaf));
  };
  search(problem.cards, fates, add_leaves, repeats, order);
}

Order greedy_order(const OrderGraph& graph, double repeats) {
  Order order, last;
  OrderGraph thinned;
  if (graph.size() > kMostDense) {
    thin_out(graph, order, thinned);
    order.effort = kEffortOfThinning * graph.size();
    if (thinned.size() == 0) return order;
  }
  const OrderGraph& rest = graph.size() > kMostDense ? thinned : graph;
  const auto add_neighbours = [&](auto& greedy) {
    for (int v = 0; v < rest.size(); ++v) greedy.add_neighbours(v, rest.neighbours(v));
  };
  search(rest.cards, rest.fates, add_neighbours, repeats, last);
  for (int& v : last.variables) v = rest.names[v];
  order.append(last);
  return order;
}

}  // namespace bnhull
