// A block of consecutive vertices with all their neighbours, as a small graph of its own.
#pragma once

#include "graph/neighbourhoods.hpp"

namespace dory {

// It holds every common neighbour of each edge that has an end in the block.
class Patch {
 public:
  struct RankedEdge {
    Rank rank;
    std::uint16_t low, high;  // Places in `vertices()`.

    Edge ends() const { return {low, high}; }
  };

  Patch(const VertexNeighbourhoods& neighbourhoods, std::size_t vertices)
      : lists_(neighbourhoods), place_(vertices, kOutside) {}

  // False where the block's neighbours are too scattered for a patch to pay.
  bool cut(Range block, const Pool& pool);

  const Array<Vertex>& vertices() const { return vertices_; }  // In ascending order.
  std::span<const RankedEdge> edges() const { return {edges_.data(), edge_count_}; }  // By rank.

 private:
  static constexpr std::uint16_t kOutside = 0xffff;

  const VertexNeighbourhoods& lists_;
  Array<std::uint16_t> place_;
  Array<Vertex> vertices_;
  Array<RankedEdge> edges_, spare_;
  std::size_t edge_count_ = 0;
};

}  // namespace dory
