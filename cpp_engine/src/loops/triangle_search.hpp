// The least triangles that have a corner in each of three cells, by branch and bound.
#pragma once

#include "loops/cells.hpp"

namespace dory::loops {

struct Triple {
  Vertex cells[3];
  std::uint32_t round;  // A cochain's sum along the three cells, in that order.
  double least;         // No triangle in it is shorter.
};

// The triangles whose longest edge is from `from` to `bound`, or at least `wanted` of the first.
struct Sought {
  Link from;
  bool is_from_done;  // Whether those of `from` itself are left out.
  Link bound;
  std::size_t wanted;
};

// All that were met up to the bound, which falls as they grow too many.
struct Haul : Sought {
  Array<Cofacet> found{};
  std::size_t after_last_cut = 0;  // Ties may keep more than are wanted.

  bool cut(const Space& space);  // Returns whether they were too many.
  void add(const Haul& other, const Space& space);
};

// One for each thread.
class TriangleSearch {
 public:
  // It serves all the subsamples of that one's cloud.
  TriangleSearch(const Subsample& any, Field field, const Pool& pool)
      : cloud_(any.cloud()), screen_(any.screen_of_cloud()), field_(field), pool_(pool) {}

  // No edge between the two cells is shorter.
  double least_between(const Subsample& subsample, Vertex a, Vertex b);

  void search(const Subsample& subsample, const Triple& triple, Haul& haul);

  std::size_t work = 0;  // As it was charged.

 private:
  using Corner = std::span<Vertex>;
  using Corners = std::array<Corner, 3>;

  void charge(std::size_t steps) { work += steps, pool_.charge(steps); }
  void follow_bound() { last_level_ = screen_ ? screen_->most_level(haul_->bound.key) : 0; }
  Corners corners_of(const Subsample& subsample, std::span<const Vertex> cells);
  double trim(Corner& first, Corner& second, double length, bool by_cells);
  void trim_ties(Corner& first, Corner& second);
  std::array<Region, 2> boxes_of(Corner first, Corner second);
  void project(Corner first, Corner second, const double* shift);
  std::pair<double, std::size_t> widest_way(Corner corner);
  Link within_bound(Vertex a, Vertex b) const;
  void search(Corners corners, std::uint32_t round);
  void try_all(Corners corners, int side, std::uint32_t round);

  const PointTree& cloud_;
  const Screen* screen_;
  Field field_;
  const Pool& pool_;

  const Subsample* subsample_ = nullptr;
  Haul* haul_ = nullptr;
  Level last_level_ = 0;  // The highest that an edge within the bound can have.
  Array<Vertex> members_[3];
  Array<double> direction_ = Array<double>(cloud_.axes()), origin_ = direction_;
  Array<double> box_ = Array<double>(4 * cloud_.axes()), along_, least_;
  Array<Level> levels_;
  Array<std::pair<double, Vertex>> near_;
};

}  // namespace dory::loops
