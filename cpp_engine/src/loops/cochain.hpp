// What a column of H1 is made of: single edges, and seeds that stand for many.
#pragma once

#include "loops/neighbours.hpp"
#include "support/sums.hpp"

namespace dory::loops {

// A cochain's value on the edge from `low` to `high`.
struct EdgeValue {
  Vertex low, high;
  Coefficient coefficient;

  bool operator<(const EdgeValue& other) const {
    return paired(low, high) < paired(other.low, other.high);
  }
};

inline EdgeValue value_along(Vertex from, Vertex to, Coefficient value, Field field) {
  return {std::min(from, to), std::max(from, to), field.flipped(value, from > to)};
}

// A term with this as its `high` is a multiple of the seed whose number is its `low`.
inline constexpr Vertex kSeed = kNone;

// A column, and how far it is known to be a cocycle: on every triangle of edges before `position`.
struct Cochain {
  Array<EdgeValue> terms;
  Link position;
};

// The position of a cochain that is not known to be a cocycle anywhere. It precedes every edge.
inline constexpr Link kUnchecked{-1, 0, 0};

// A triangle, by its longest edge and its third vertex. Its coefficient is the cochain's sum along
// low, third, high, less its value on that edge.
struct Cofacet {
  Link link;
  Vertex third;
  std::uint32_t coefficient;
};

// The triangle of an edge and a third vertex, if the cochain adds up to `round` along low, high,
// third, low.
inline Cofacet cofacet_of(Link edge, const Third& third, std::uint32_t round, Field field,
                          const Space& space) {
  const Vertex x = third.vertex;
  const Link at_low = link_between(edge.low, x, third.from_low);
  const Link at_high = link_between(edge.high, x, third.from_high);
  const std::uint32_t back = field.negate(round);
  if (space.precedes(at_low, at_high)) {
    if (space.precedes(edge, at_high)) return {at_high, edge.low, edge.high < x ? back : round};
  } else if (space.precedes(edge, at_low)) {
    return {at_low, edge.high, edge.low < x ? round : back};
  }
  return {edge, x, back};
}

}  // namespace dory::loops
