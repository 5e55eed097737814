// Counting how often each combination of a variable's and its parents' states occurs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace bnhull {

// The state positions of the members of one family, and the number of states of each.
template <class Code>
struct Family {
  std::vector<const Code*> columns;
  std::vector<std::size_t> sizes;
  std::size_t rows;
};

// Replaces each index by its entry of `table`; one outside the table, as a blank's is, by -1.
template <class Index, class Code>
void translate(std::span<const Index> indices, std::span<const Code> table, Code* codes) {
  // For a few categories, a vector comparison of bytes for each beats a look-up for each row.
  constexpr std::size_t kMostCompared = 8, kRun = 2048;
  if (sizeof(Code) == 1 && table.size() <= kMostCompared) {
    Code narrow[kRun], found[kRun];
    for (std::size_t first = 0; first < indices.size(); first += kRun) {
      const auto run = indices.subspan(first, std::min(kRun, indices.size() - first));
      for (std::size_t i = 0; i < run.size(); ++i) {
        narrow[i] = static_cast<Code>(run[i] & ~Index{127} ? -1 : run[i]);
        found[i] = -1;
      }
      for (Code index = 0; index < static_cast<Code>(table.size()); ++index) {
        const Code code = table[index];
        for (std::size_t i = 0; i < run.size(); ++i) found[i] = narrow[i] == index ? code : found[i];
      }
      std::copy_n(found, run.size(), codes + first);
    }
    return;
  }
  std::vector<Code> padded(table.begin(), table.end());
  padded.push_back(-1);
  const Code* entries = padded.data();
  for (const Index index : indices)
    *codes++ = entries[std::min(static_cast<std::size_t>(index), table.size())];
}

// Calls use(first row, cells) for each run of rows, with the place of each row in the family's table. A run
// stays in the first-level cache, and the narrower Place is, the more rows a vector instruction takes.
template <class Place, class Code, class Use>
void for_each_run(const Family<Code>& family, std::size_t entries, Use use) {
  constexpr std::size_t kRun = 2048;
  Place places[kRun];
  const auto last = static_cast<Place>(entries - 1);
  for (std::size_t start = 0; start < family.rows; start += kRun) {
    const std::size_t length = std::min(kRun, family.rows - start);
    std::fill_n(places, length, Place{0});
    for (std::size_t member = 0; member < family.columns.size(); ++member) {
      const Code* codes = family.columns[member] + start;
      const auto size = static_cast<unsigned>(family.sizes[member]);
      for (std::size_t i = 0; i < length; ++i) {
        places[i] = static_cast<Place>(places[i] * size + static_cast<unsigned>(codes[i]));
      }
    }
    for (std::size_t i = 0; i < length; ++i) places[i] = std::min(places[i], last);
    use(start, std::span<Place>(places, length));
  }
}

// Replaces the places, which are below `base`, by half as many that each stand for a pair of them.
inline std::span<std::uint16_t> paired(std::span<std::uint16_t> places, std::size_t base) {
  const std::size_t half = places.size() / 2;
  const auto narrow = static_cast<std::uint16_t>(base);
  for (std::size_t i = 0; i < half; ++i)
    places[i] = static_cast<std::uint16_t>(places[i] * narrow + places[half + i]);
  return places.first(half);
}

// Vectors can join rows into tuples but cannot count them, so a tiny table counts several rows at once.
// Neighbouring rows often fall in one cell. Four counters a cell keep them from waiting for each other.
template <class Code>
void count_small(const Family<Code>& family, std::span<double> counts) {
  constexpr std::size_t kLanes = 4, kLongestTuple = 8, kMostTuples = 1024, kLeastRowsATuple = 16;
  std::size_t length = 1, tuples = counts.size();
  while (length < kLongestTuple && tuples * tuples <= std::min(kMostTuples, family.rows / kLeastRowsATuple)) {
    length *= 2;
    tuples *= tuples;
  }
  std::vector<std::uint32_t> lanes(kLanes * tuples);
  for_each_run<std::uint16_t>(family, counts.size(), [&](std::size_t, std::span<std::uint16_t> places) {
    for (; places.size() & (kLanes * length - 1); places = places.first(places.size() - 1))
      ++counts[places.back()];
    for (std::size_t joined = 1, base = counts.size(); joined < length; joined *= 2, base *= base)
      places = paired(places, base);
    for (std::size_t i = 0; i < places.size(); i += kLanes) {
      for (std::size_t lane = 0; lane < kLanes; ++lane) ++lanes[kLanes * places[i + lane] + lane];
    }
  });
  const auto entries = static_cast<std::uint32_t>(counts.size());
  for (std::uint32_t tuple = 0; tuple < tuples; ++tuple) {
    const double seen = std::accumulate(&lanes[kLanes * tuple], &lanes[kLanes * tuple] + kLanes, 0.0);
    for (std::uint32_t rest = tuple, row = 0; seen > 0 && row < length; ++row, rest /= entries)
      counts[rest % entries] += seen;
  }
}

// Adds each row's weight, or 1 if `weights` is null, to its cell. A code that is no state's position counts
// in some cell of the table, never outside it: give such rows no weight.
template <class Code>
void count_family(const Family<Code>& family, const double* weights, std::span<double> counts) {
  constexpr std::size_t kSmallTable = 4096;
  if (weights == nullptr && counts.size() <= kSmallTable) return count_small(family, counts);
  for_each_run<std::uint32_t>(family, counts.size(),
                              [&](std::size_t row, std::span<const std::uint32_t> places) {
                                for (const std::uint32_t place : places)
                                  counts[place] += weights ? weights[row++] : 1.0;
                              });
}

}  // namespace bnhull
