// The coboundary of a sum of seeds on the whole cloud, a few triangles at a time.
#pragma once

#include "loops/triangle_search.hpp"
#include "support/hash_map.hpp"

namespace dory::loops {

// The coboundary is the triangles in those triples of cells round which the sum winds. There are
// far too many to list, so the least are found by branch and bound.
class SeedCofacets {
 public:
  // Only the terms that name seeds count, and the triangles from the edge `from` to the key
  // `limit`.
  SeedCofacets(const Seeds& seeds, std::span<const EdgeValue> terms, Link from, double limit,
               Field field, Pool& pool);

  // Finds the triangles of the next few edges. Each call finds more than the one before.
  // Returns the work that it took.
  std::size_t find_next(Array<Cofacet>& found);

  // All the triangles up to this edge have been found. It is kNever once there are no more.
  Link covered() const {
    return sought_.bound == Link{limit_, kNone, kNone} ? kNever : sought_.bound;
  }

 private:
  bool may_touch(Vertex a, Vertex b, double key) const;
  Array<EdgeValue> sum_on_cells();
  void charge(std::size_t work) { work_ += work, pool_.charge(work); }
  void list_triples();
  double least_between(Vertex a, Vertex b);
  void search_triples(Array<Cofacet>& found);

  const Seeds& seeds_;
  const PointTree& cloud_;
  double limit_;
  Array<EdgeValue> terms_;
  Field field_;
  Pool& pool_;

  const Subsample* subsample_ = nullptr;  // The finest of those seeds that may have died.
  double listed_ = -1;                    // `triples_` has all that hold triangles this short.
  Array<Triple> triples_;
  HashMap<PairedIndex, double> least_between_;

  Sought sought_;
  std::size_t work_ = 0;
  std::vector<Padded<TriangleSearch>> searches_;
};

}  // namespace dory::loops
