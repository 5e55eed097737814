#include "order.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <queue>
#include <unordered_set>
#include <utility>

#include "common/random.hpp"

namespace bnhull {
namespace {

constexpr int kMostWords = 32, kMostDense = 64 * kMostWords, kMostUnstripped = 256;
// No table over this many variables fits in memory, so their exact score is of no use.
constexpr int kMostScoredDegree = 40;
// Effort is in units of about a nanosecond; a multiplication of the run is worth this much search.
constexpr double kEffortPerOperation = 0.1, kMostEffort = 1e9;

double worthwhile_effort(double cost, double repeats) {
  return cost < kHopeless * 1e6 ? std::min(kMostEffort, cost * repeats * kEffortPerOperation) : 0;
}

template <int W>
struct Bits {
  std::array<uint64_t, W> words{};

  void set(int i) { words[i >> 6] |= uint64_t{1} << (i & 63); }
  void reset(int i) { words[i >> 6] &= ~(uint64_t{1} << (i & 63)); }
  void operator|=(const Bits& other) {
    for (int w = 0; w < W; ++w) words[w] |= other.words[w];
  }
  Bits operator&(Bits other) const {
    for (int w = 0; w < W; ++w) other.words[w] &= words[w];
    return other;
  }
  Bits operator-(Bits other) const {
    for (int w = 0; w < W; ++w) other.words[w] = words[w] & ~other.words[w];
    return other;
  }
  int count() const {
    int total = 0;
    for (uint64_t word : words) total += std::popcount(word);
    return total;
  }
  template <class Visit>
  void each(Visit visit) const {
    // Most words are empty, and which ones is hard to predict: so they are found without branches.
    uint32_t occupied = 0;
    for (int w = 0; w < W; ++w) occupied |= static_cast<uint32_t>(words[w] != 0) << w;
    for (; occupied; occupied &= occupied - 1) {
      const int w = W == 1 ? 0 : std::countr_zero(occupied);
      for (uint64_t word = words[w]; word; word &= word - 1) visit(64 * w + std::countr_zero(word));
    }
  }
};

// The variables that are left to order, numbered afresh.
struct Graph {
  std::vector<int> names, cards;
  std::vector<Fate> fates;
  std::vector<std::array<int, 2>> edges;
};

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

  void search(double repeats, Order& best) {
    effort_ = 0;
    prefix_.variables.clear();
    prefix_.cost = prefix_.widest = 0;
    gone_.assign(cards_.size(), 0);
    run(Score::kFill, kInfinity, best);
    const double first_effort = best.effort = effort_;
    const auto worth_more = [&] { return effort_ + first_effort < worthwhile_effort(best.cost, repeats); };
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
    effort_ += count * (4 + W);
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
      if (order.cost >= bound || order.cost > kHopeless * 1e18) return false;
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

  uint64_t key(int v) {
    if (fates_[v] == Fate::kKept) return kNever;
    const Bits<W>& around = neighbours_[v];
    const int degree = around.count();
    double value = 1e30 * degree;
    fills_[v] = 1;
    if (degree <= kMostScoredDegree) {
      double size = cards_[v], weighted = 0;
      int fill = 0;
      around.each([&](int u) {
        size *= cards_[u];
        const Bits<W> strangers = around - neighbours_[u];
        fill += strangers.count() - 1;
        if (score_ != Score::kWeightedFill) return;
        strangers.each([&](int w) { weighted += w < u ? 1.0 * cards_[u] * cards_[w] : 0; });
      });
      fills_[v] = fill;
      effort_ += degree * (8 + 2 * W) + (score_ == Score::kWeightedFill ? 8 * fill + 3 * W * degree : 0);
      // The bits of a positive double are close to its logarithm.
      const double tie = static_cast<double>(std::bit_cast<uint64_t>(size) >> 44) / 256 - 1023;
      if (fill == 0 || score_ == Score::kFill) {
        value = fill + tie / 64;
      } else if (score_ == Score::kWeightedFill) {
        value = weighted + tie / 64;
      } else if (score_ == Score::kFront) {
        value = in_front_[v] ? size : 1e20 * (fill + 1);
      } else {
        value = std::min(score_ == Score::kSize ? size : size / cards_[v] / cards_[v], 1e29) + 1;
      }
    }
    effort_ += 80;
    const uint64_t rank = std::bit_cast<uint32_t>(static_cast<float>(value) * noise_[v]);
    return static_cast<uint64_t>(fates_[v]) << 48 | rank << 16 | static_cast<uint64_t>(v);
  }

  // The keys are the leaves of a tournament, with the least at its root.
  void update(int v, uint64_t value) {
    for (size_t i = leaves_ + v; i > 0 && keys_[i] != value; i /= 2) {
      keys_[i] = value;
      value = std::min(value, keys_[i ^ 1]);
    }
  }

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
void thin_out(const Graph& graph, Order& order, Graph& rest) {
  const int count = static_cast<int>(graph.names.size());
  std::vector<std::unordered_set<int>> neighbours(count);
  for (const auto [u, v] : graph.edges) {
    neighbours[u].insert(v);
    neighbours[v].insert(u);
  }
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
    if (renumbered[v] < 0) continue;
    renumbered[v] = static_cast<int>(rest.names.size());
    rest.names.push_back(graph.names[v]);
    rest.cards.push_back(graph.cards[v]);
    rest.fates.push_back(graph.fates[v]);
    for (int u : neighbours[v]) {
      if (u < v) rest.edges.push_back({renumbered[u], renumbered[v]});
    }
  }
}

// A summed variable that only one leaf holds can go first at no loss. Gives the graph of the others.
Graph without_ends(const Problem& problem, std::span<const Fate> fates, Order& order) {
  Ids uses(problem.size()), renumbered(problem.size(), kNone);
  for (const Leaf& leaf : problem.leaves) {
    for (int v : problem.scope(leaf)) uses[v] += leaf.is_table();
  }
  Graph rest;
  for (int v = 0; v < problem.size(); ++v) {
    if (uses[v] == 1 && fates[v] == Fate::kSummed) continue;
    renumbered[v] = static_cast<int>(rest.names.size());
    rest.names.push_back(v);
    rest.cards.push_back(problem.cards[v]);
    rest.fates.push_back(fates[v]);
  }
  for (const Leaf& leaf : problem.leaves) {
    double size = 1;
    for (int v : problem.scope(leaf)) size *= problem.cards[v];
    for (int v : leaf.is_table() ? problem.scope(leaf) : IdSpan()) {
      if (renumbered[v] == kNone) {
        order.variables.push_back(v);
        order.cost += size;
        size /= problem.cards[v];
      }
      for (int u : problem.scope(leaf)) {
        if (renumbered[u] > renumbered[v] && renumbered[v] != kNone)
          rest.edges.push_back({renumbered[u], renumbered[v]});
      }
    }
  }
  return rest;
}

}  // namespace

Ids upward_order(const Problem& problem) {
  Ids order, children(problem.size());
  const auto parents = [&](const Leaf& leaf) {
    return problem.scope(leaf).first(problem.scope(leaf).size() - (problem.local(leaf.owner) >= 0));
  };
  for (const Leaf& leaf : problem.leaves) {
    for (int v : parents(leaf)) ++children[v];
  }
  const auto eliminate = [&](int v) {
    if (v >= 0 && std::exchange(children[v], -1) >= 0) order.push_back(v);
  };
  // The leaves come parents first.
  for (auto leaf = problem.leaves.rbegin(); leaf != problem.leaves.rend(); ++leaf) {
    eliminate(problem.local(leaf->owner));
    for (int v : parents(*leaf)) {
      if (--children[v] == 0 && problem.fates[v] == Fate::kChosen) eliminate(v);
    }
  }
  return order;
}

bool is_worth_searching(const Order& first, double repeats) {
  return 3 * first.effort < worthwhile_effort(first.cost, repeats);
}

void find_order(const Problem& problem, bool relaxed, double repeats, Order& order) {
  const std::vector<Fate> level(relaxed ? problem.size() : 0, Fate::kSummed);
  const std::span<const Fate> fates = relaxed ? level : problem.fates;
  if (problem.size() <= kMostUnstripped) {
    const auto add_leaves = [&](auto& greedy) {
      for (const Leaf& leaf : problem.leaves) greedy.join(problem.scope(leaf));
    };
    return search(problem.cards, fates, add_leaves, repeats, order);
  }
  order = {};
  Graph rest = without_ends(problem, fates, order);
  if (rest.names.size() > kMostDense) thin_out(std::exchange(rest, {}), order, rest);
  if (rest.names.empty()) return;
  const auto add_edges = [&](auto& greedy) {
    for (const auto& edge : rest.edges) greedy.join(edge);
  };
  Order last;
  search(rest.cards, rest.fates, add_edges, repeats, last);
  for (int v : last.variables) order.variables.push_back(rest.names[v]);
  order.cost += last.cost;
  order.effort = last.effort + (problem.size() > kMostDense ? 1000.0 * problem.size() : 0);
  order.spent = last.spent;
  order.widest = std::max(order.widest, last.widest);
}

}  // namespace bnhull
