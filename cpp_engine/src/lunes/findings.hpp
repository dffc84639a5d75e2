// What one task of a lune pass finds, and how the findings are joined.
#pragma once

#include "lunes/lunes.hpp"
#include "support/radix_sort.hpp"

namespace dory {

struct Findings {
  // `least` has the least vertex of each component of the edge's lune, before `rename`.
  template <class Rename>
  void record(Rank edge, std::span<const Vertex> least, const Rename& rename, Array<Vertex>& apex) {
    apex[edge] = least.empty() ? kNone : rename(least[0]);
    for (std::size_t index = 1; index < least.size(); ++index) {
      critical.push_back(paired(edge, rename(least[index])));
    }
  }

  Array<PairedIndex> critical;
  std::size_t triangles = 0;
};

inline Lunes join(Array<Vertex> apex, std::vector<Padded<Findings>> parts, const Pool& pool) {
  std::size_t total = 0;
  for (const auto& part : parts) total += part.value.critical.size();
  if (total > kNone) throw TooLarge("more than 2147483647 triangles need reducing");
  Lunes lunes{std::move(apex), {}};
  Array<PairedIndex>& all = lunes.critical;
  all.reserve(total);
  for (auto& [part] : parts) {
    all.insert(all.end(), part.critical.begin(), part.critical.end());
    lunes.triangles += part.triangles;
    release(part);
  }
  if (!std::is_sorted(all.begin(), all.end())) {
    radix_sort(std::span(all), Array<PairedIndex>(total).data(), std::identity(), pool);
  }
  return lunes;
}

}  // namespace dory
