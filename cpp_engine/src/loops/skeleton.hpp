// The edges at which something can be born or joined, found without visiting all pairs.
#pragma once

#include "loops/neighbours.hpp"

namespace dory::loops {

// The edges with an empty lune, which are the relative neighbourhood graph. Each list is in order.
struct Skeleton {
  Array<Link> tree;    // The minimum spanning forest: the deaths of H0.
  Array<Link> births;  // The others, each of which starts a loop.
};

// Both stop at the key `limit`. The second is for spaces with no births.
Skeleton find_skeleton(const Neighbours& neighbours, double limit, Pool& pool);
Array<Link> find_spanning_forest(const PointTree& tree, double limit, Pool& pool);

// The edge at which each birth dies in the plane, where each loop is a face of a skeleton with no
// threshold. There is no answer if the faces are so long that the general reduction is quicker, or
// if two points are so close that rounding could bend the plane's geometry.
std::optional<Array<Link>> deaths_by_faces(const Neighbours& neighbours, const Skeleton& skeleton,
                                           Pool& pool);

void sort_links(Array<Link>& links, const Space& space, const Pool& pool);
// Takes the links that each thread has found.
Array<Link> in_order(std::span<Padded<Array<Link>>> found, const Space& space, const Pool& pool);

}  // namespace dory::loops
