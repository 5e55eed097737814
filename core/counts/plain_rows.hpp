// Cutting delimited text that has no quotes into columns, laid out as Arrow lays out text.
#pragma once

#include "common/uncleared.hpp"
#include "distinct.hpp"

namespace bnhull {

struct TextColumn {
  std::vector<std::uint8_t> filled;  // A bit for each cell that is not empty.
  Uncleared<std::int32_t> offsets;
  Uncleared<std::uint8_t> text;
};

// Fills a column for each position. False unless every line has `width` cells and ends in LF or CRLF.
bool split_plain_rows(Bytes text, std::uint8_t delimiter, std::size_t width,
                      std::span<const std::size_t> positions, std::span<TextColumn> columns);

}  // namespace bnhull
