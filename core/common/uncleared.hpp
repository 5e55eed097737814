// Unlike a vector, this does not clear the room that it hands out.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

namespace bnhull {

template <class T>
class Uncleared {
 public:
  Uncleared() = default;
  Uncleared(const Uncleared& other) { *this = other; }
  Uncleared& operator=(const Uncleared& other) {
    size_ = 0;
    std::copy_n(other.data(), other.size_, extend(other.size_));
    return *this;
  }

  T* data() const { return data_.get(); }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  void clear() { size_ = 0; }
  void reserve(size_t capacity) {
    if (capacity <= capacity_) return;
    std::unique_ptr<T[]> larger(new T[capacity]);
    std::copy_n(data(), size_, larger.get());
    data_ = std::move(larger);
    capacity_ = capacity;
  }
  T* extend(size_t count) {
    if (size_ + count > capacity_) reserve(size_ + count + size_ / 2);
    return data() + std::exchange(size_, size_ + count);
  }

 private:
  std::unique_ptr<T[]> data_;
  size_t size_ = 0, capacity_ = 0;
};

}  // namespace bnhull
