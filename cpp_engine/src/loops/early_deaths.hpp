// The loops that die while each vertex still has few edges, found in homology.
//
// In a solid these are nearly all. Their cocycles wrap the clusters of a percolating graph, and
// grow faster than the cloud does, while the triangles that end them have short boundaries.
#pragma once

#include "loops/cochain.hpp"
#include "loops/skeleton.hpp"

namespace dory::loops {

struct EarlyDeaths {
  double settled = -1;  // Every death up to this key is here.

  // One for each birth up to that key. It is at its death, with no terms, or else at its birth,
  // with the values on the skeleton of a cocycle that is still alive.
  Array<Cochain> cochains;
};

// On a tree. It settles nothing unless the plan finds that it pays.
EarlyDeaths find_early_deaths(const Neighbours& neighbours, const Skeleton& skeleton, double limit,
                              Field field, Pool& pool);

// The same on a screen, from a list of the edges up to the key `cut`. It gives the deaths of the
// oldest births alone, and no cocycle. With `is_last` there is no later edge.
EarlyDeaths list_old_loops(const Neighbours& neighbours, const Array<Link>& births, double cut,
                           bool is_last, Field field, Pool& pool);

}  // namespace dory::loops
