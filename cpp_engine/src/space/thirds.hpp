// What a search for the points near both ends of an edge is asked, and what it answers.
#pragma once

#include "space/point_tree.hpp"

namespace dory {

// A third vertex, with its keys from the two ends of an edge. A screen may give less
// than either, as long as the triangle keeps its longest side and its side of the window's `sure`.
struct Third {
  double from_low, from_high;
  Vertex vertex;

  double reach() const { return std::max(from_low, from_high); }

  // Whether both of its edges come before `link`.
  bool is_in_lune(Link link, const Space& space) const {
    if (reach() != link.key) return reach() < link.key;
    return space.precedes(link_between(link.low, vertex, from_low), link) &&
           space.precedes(link_between(link.high, vertex, from_high), link);
  }
};

// The reaches that a search is after. All are inclusive, and from <= sure <= most.
struct Window {
  double from;  // Nearer vertices are counted, but need not be returned.
  double sure;  // Up to here the search is complete.
  double most;  // It may stop short of this, once it has enough.

  // Whether the last search of this edge covered all below `from`. None that it gave is given
  // again.
  bool follows = false;
};

// The answer to a search, and the room for it. Each thread has its own.
struct Thirds {
  Array<Third> found;
  double covered;      // The reach up to which `found` is complete. A screen may give a few more.
  std::size_t behind;  // About how many vertices are within the window's `sure`.
  Array<Vertex> spare;
  Array<Link> doubtful;
};

}  // namespace dory
