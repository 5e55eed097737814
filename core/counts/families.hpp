// Counting how often each combination of a variable's and its parents' states occurs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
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
    use(start, std::span<const Place>(places, length));
  }
}

// Neighbouring rows often fall in one cell. Four counters a cell keep them from waiting for each other.
template <class Code>
void count_small(const Family<Code>& family, std::span<double> counts) {
  std::vector<std::uint32_t> lanes(4 * counts.size());
  for_each_run<std::uint16_t>(family, counts.size(), [&](std::size_t, std::span<const std::uint16_t> places) {
    std::size_t i = 0;
    for (; i + 4 <= places.size(); i += 4) {
      for (std::size_t lane = 0; lane < 4; ++lane) ++lanes[std::size_t{4} * places[i + lane] + lane];
    }
    for (; i < places.size(); ++i) ++lanes[std::size_t{4} * places[i]];
  });
  for (std::size_t lane = 0; lane < lanes.size(); ++lane) counts[lane / 4] += lanes[lane];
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
