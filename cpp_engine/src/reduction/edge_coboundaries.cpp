#include "reduction/edge_coboundaries.hpp"

#include <numeric>

namespace dory {

void EdgeCoboundaries::list_cofacets(const Array<Sides>& sides, std::size_t edges, Pool& pool) {
  if (2 * edges + 3 * critical_.size() > ~std::uint32_t{0}) {
    throw TooLarge("the edges have more than 4294967295 cofacets that need reducing");
  }
  // Calls visit(edge, entry) in the order of the triangles. A part takes every few stripes of the
  // edges, since early edges have the most cofacets.
  const std::size_t parts = std::bit_floor(pool.parts_for(edges));
  const auto for_each_entry = [&](const auto& visit) {
    pool.run(parts, [&](std::size_t part, std::size_t) {
      const auto offer = [&](Rank edge, std::uint32_t entry) {
        if ((edge >> 10 & (parts - 1)) == part) visit(edge, entry);
      };
      std::uint32_t place = 0;
      for (Rank edge = 0; edge < edges; ++edge) {
        pool.checkpoint(edge);
        if (sides[edge].first != kNone) {
          offer(sides[edge].first, edge);
          offer(sides[edge].second, edge);
        }
        for (; place < critical_.size() && primary(critical_[place]) == edge; ++place) {
          const auto [first, second] = sides[edges + place];
          for (const Rank side : {edge, first, second}) offer(side, kCritical | place);
        }
      }
    });
  };
  // Shifted by one, so that filling moves each start into its place.
  starts_.assign(edges + 2, 0);
  for_each_entry([&](Rank edge, std::uint32_t) { ++starts_[edge + 2]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  entries_.resize(starts_.back());
  for_each_entry([&](Rank edge, std::uint32_t entry) { entries_[starts_[edge + 1]++] = entry; });
}

}  // namespace dory
