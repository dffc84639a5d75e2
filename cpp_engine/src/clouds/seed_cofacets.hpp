// The coboundary of a sum of seeds on the whole cloud, a few triangles at a time.
#pragma once

#include "clouds/cells.hpp"
#include "clouds/flat_map.hpp"

namespace dory::clouds {

// The coboundary is the triangles in those triples of cells round which the sum winds. There are
// far too many to list, so the least are found by branch and bound.
class SeedCofacets {
 public:
  // Only the terms that name seeds count.
  SeedCofacets(const Seeds& seeds, std::span<const Term> terms, Field field, const Pool& pool);

  // Finds the triangles whose longest square is from `from` up to the value returned, which is at
  // least `from` and at most `limit`. Each call finds more than the one before.
  double find(double from, double limit, Array<Cofacet>& found);

 private:
  struct Triple {
    Vertex cells[3];
    std::uint32_t round;  // The sum along the three cells, in that order.
    double least;         // No triangle in it is shorter.
  };

  using Corner = std::span<Vertex>;
  using Corners = std::array<Corner, 3>;

  Array<Term> sum_on_cells();
  void list_triples();
  double least_between(Vertex a, Vertex b);
  double trim(Corner& first, Corner& second, double length);
  void search(Corners corners, std::uint32_t round);
  void try_all(const Corners& corners, std::uint32_t round);
  void keep_least();

  const Seeds& seeds_;
  Array<Term> terms_;
  Field field_;
  const Pool& pool_;

  const Subsample* subsample_ = nullptr;  // The finest of those seeds that may have died.
  double listed_ = -1;                    // `triples_` has all that hold triangles this short.
  Array<Triple> triples_;
  FlatMap<double> least_between_;

  std::size_t wanted_ = 4, after_last_cut_ = 0;
  double from_ = 0, bound_ = 0;
  Array<Cofacet>* found_ = nullptr;
  Array<double> direction_, origin_, along_;
  Array<std::pair<double, Vertex>> near_;
};

}  // namespace dory::clouds
