// How vertices, edges and higher simplices are named.
#pragma once

#include <cstdint>

namespace dory {

using Vertex = std::uint32_t;
using Rank = std::uint32_t;  // An edge's place in the filtration.

// Above every vertex and rank, also when compared as a signed number in a vector register.
inline constexpr std::uint32_t kNone = 0x7fffffff;

struct Edge {
  Vertex low, high;
};

struct Neighbour {
  Vertex vertex;
  Rank rank;  // Of the edge to it.
};

inline Edge edge_between(Vertex a, Vertex b) { return a < b ? Edge{a, b} : Edge{b, a}; }

// Paired indexing: a triangle or tetrahedron is the rank of its longest edge (the primary key),
// then the rest of it (the secondary key). Integer order is filtration order.
using PairedIndex = std::uint64_t;

inline constexpr PairedIndex kNoSimplex = ~PairedIndex{0};

inline PairedIndex paired(Rank primary, std::uint32_t secondary) {
  return PairedIndex{primary} << 32 | secondary;
}
inline Rank primary(PairedIndex index) { return static_cast<Rank>(index >> 32); }
inline std::uint32_t secondary(PairedIndex index) { return static_cast<std::uint32_t>(index); }

}  // namespace dory
