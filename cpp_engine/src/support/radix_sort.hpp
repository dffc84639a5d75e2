// A sort by an integer key, whose digits adapt to the range of the keys at hand.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>

#include "support/pool.hpp"

namespace dory {

// Sorts by key(item), and leaves equal keys in their order. `spare` has room for all the items.
template <class T, class Key>
void radix_sort(std::span<T> items, T* spare, const Key& key, const Pool& pool) {
  constexpr std::size_t kFew = 24;
  constexpr int kMostBits = 12;
  const std::size_t count = items.size();
  if (count > kFew) {
    std::uint64_t least = ~std::uint64_t{0}, most = 0;
    for (const T& item : items) {
      least = std::min<std::uint64_t>(least, key(item));
      most = std::max<std::uint64_t>(most, key(item));
    }
    if (least == most) return;
    const int bits = std::min(kMostBits, static_cast<int>(std::bit_width(count)) + 1);
    const int shift = std::max(0, static_cast<int>(std::bit_width(most - least)) - bits);
    const auto digit = [&](const T& item) { return (key(item) - least) >> shift; };
    const std::size_t digits = ((most - least) >> shift) + 1;

    std::uint32_t ends[(1 << kMostBits) + 1];
    std::fill_n(ends, digits + 1, 0);
    for (const T& item : items) ++ends[digit(item) + 1];
    std::uint32_t fullest = 0, total = 0;
    for (std::size_t value = 1; value <= digits; ++value) {
      fullest = std::max(fullest, ends[value]);
      ends[value] = total += ends[value];
    }
    for (std::size_t index = 0; index < count; ++index) {
      pool.checkpoint(index);
      spare[ends[digit(items[index])]++] = items[index];
    }
    std::copy_n(spare, count, items.begin());
    if (shift == 0) return;
    for (std::size_t value = 0, begin = 0; fullest > kFew && value < digits;
         begin = ends[value++]) {
      const std::size_t size = ends[value] - begin;
      if (size > kFew) radix_sort(items.subspan(begin, size), spare, key, pool);
    }
  }
  // No item is more than a few places from its own now.
  for (std::size_t index = 1; index < count; ++index) {
    if (key(items[index - 1]) <= key(items[index])) continue;
    const T item = items[index];
    std::size_t place = index;
    for (; place > 0 && key(item) < key(items[place - 1]); --place) items[place] = items[place - 1];
    items[place] = item;
  }
}

}  // namespace dory
