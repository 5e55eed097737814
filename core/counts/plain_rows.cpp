#include "plain_rows.hpp"

#include <algorithm>
#include <cstring>

namespace bnhull {
namespace {

// Lines are taken so many bytes at a time, which stay in the second-level cache while each column is copied.
constexpr std::size_t kTileBytes = 1 << 17;
// A cell of up to this size is copied as one of just this size, which takes no branch on its length.
constexpr std::size_t kShortCell = 16;

// The places where the cells of some whole lines start. The LF of a CRLF ends one more cell, an empty one.
class Tile {
 public:
  Tile(Bytes text, std::uint8_t delimiter, std::size_t width)
      : text_(text), delimiter_(delimiter), width_(width) {
    ends_cell_[delimiter] = ends_cell_['\r'] = ends_cell_['\n'] = 1;
  }

  bool scan(std::size_t first, std::size_t last) {
    starts_.resize(std::max(starts_.size(), last - first + 2));
    std::uint32_t *const starts = starts_.data(), *next = starts;
    *next++ = static_cast<std::uint32_t>(first);
    const std::uint8_t* const text = text_.data();
    for (std::size_t at = first; at < last; ++at) {
      *next = static_cast<std::uint32_t>(at + 1);
      next += ends_cell_[text[at]];
    }
    const auto cells = static_cast<std::size_t>(next - starts - 1);
    const bool has_returns = last - first > 1 && text[last - 2] == '\r';
    stride_ = width_ + has_returns;
    rows_ = cells / stride_;
    bool is_plain = cells % stride_ == 0;
    for (const std::uint32_t* row = starts; row < starts + rows_ * stride_; row += stride_) {
      for (std::size_t cell = 1; cell < width_; ++cell) is_plain &= text[row[cell] - 1] == delimiter_;
      is_plain &= text[row[stride_] - 1] == '\n';
      if (has_returns) is_plain &= text[row[width_] - 1] == '\r' && row[stride_] == row[width_] + 1;
    }
    return is_plain;
  }

  void copy(std::size_t position, TextColumn& column) const {
    const std::size_t rows = rows_, stride = stride_, done = column.offsets.size() - 1;
    const std::uint32_t* const starts = starts_.data() + position;
    std::int32_t* const offsets = column.offsets.extend(rows) - 1;
    for (std::size_t row = 0; row < rows; ++row)
      offsets[row + 1] =
          offsets[row] + static_cast<std::int32_t>(starts[row * stride + 1] - starts[row * stride] - 1);
    // The column always ends in room for one short cell.
    column.text.extend(offsets[rows] - offsets[0]);
    column.filled.resize((done + rows + 7) / 8, 0xff);
    std::uint8_t* const out = column.text.data();
    const Bytes text = text_;
    for (std::size_t row = 0; row < rows; ++row) {
      const std::size_t start = starts[row * stride], size = offsets[row + 1] - offsets[row];
      if (size <= kShortCell && start + kShortCell <= text.size()) {
        std::memcpy(out + offsets[row], text.data() + start, kShortCell);
      } else {
        std::memcpy(out + offsets[row], text.data() + start, size);
      }
      if (size == 0) column.filled[(done + row) / 8] &= static_cast<std::uint8_t>(~(1 << (done + row) % 8));
    }
  }

 private:
  const Bytes text_;
  const std::uint8_t delimiter_;
  const std::size_t width_;
  std::uint8_t ends_cell_[256] = {};
  std::vector<std::uint32_t> starts_;
  std::size_t stride_ = 0, rows_ = 0;
};

}  // namespace

bool split_plain_rows(Bytes text, std::uint8_t delimiter, std::size_t width,
                      std::span<const std::size_t> positions, std::span<TextColumn> columns) {
  if (text.empty() || text.back() != '\n' || delimiter == '\n' || delimiter == '\r') return false;
  for (TextColumn& column : columns) {
    *column.offsets.extend(1) = 0;
    column.text.extend(kShortCell);
  }
  Tile tile(text, delimiter, width);
  for (std::size_t first = 0, last; first < text.size(); first = last) {
    last = std::find(text.begin() + std::min(first + kTileBytes, text.size() - 1), text.end(), '\n') -
           text.begin() + 1;
    if (!tile.scan(first, last)) return false;
    for (std::size_t i = 0; i < columns.size(); ++i) tile.copy(positions[i], columns[i]);
    // The first tile tells about how much room the others need.
    for (TextColumn& column : first == 0 ? columns : std::span<TextColumn>()) {
      column.offsets.reserve(column.offsets.size() * (text.size() / last + 2));
      column.text.reserve(column.text.size() * (text.size() / last + 2));
    }
  }
  return true;
}

}  // namespace bnhull
