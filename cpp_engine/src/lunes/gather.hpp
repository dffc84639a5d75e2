// Collects what the tasks of a lune pass find.
#pragma once

#include "support/memory.hpp"
#include "support/pool.hpp"
#include "support/radix_sort.hpp"

namespace dory {

// `least` has the least vertex of each component of the edge's lune, before `rename`.
template <class Rename>
void record_lune(Rank edge, std::span<const Vertex> least, const Rename& rename,
                 Array<Vertex>& apex, Array<PairedIndex>& critical) {
  apex[edge] = least.empty() ? kNone : rename(least[0]);
  for (std::size_t index = 1; index < least.size(); ++index) {
    critical.push_back(paired(edge, rename(least[index])));
  }
}

inline Array<PairedIndex> gather(std::vector<Padded<Array<PairedIndex>>> parts, const Pool& pool) {
  std::size_t total = 0;
  for (const auto& part : parts) total += part.value.size();
  if (total > kNone) throw TooLarge("more than 2147483647 triangles need reducing");
  Array<PairedIndex> all;
  all.reserve(total);
  for (auto& part : parts) {
    all.insert(all.end(), part.value.begin(), part.value.end());
    release(part.value);
  }
  if (!std::is_sorted(all.begin(), all.end())) {
    radix_sort(std::span(all), Array<PairedIndex>(total).data(), std::identity(), pool);
  }
  return all;
}

}  // namespace dory
