// Coarse copies of a cloud, and cochains that are constant on each pair of their cells.
#pragma once

#include <deque>

#include "loops/cochain.hpp"

namespace dory::loops {

// Splits a cloud into ever smaller cells. Each cell is a run of its members, now and later.
class Partition {
 public:
  struct Cell {
    Vertex begin, end;
    Vertex medoid;  // Its centre in a matrix. Points have their centroid.
    double radius;  // Round its centre.
  };

  explicit Partition(const Neighbours& neighbours);

  // Splits cells until none has a larger radius.
  void refine(double radius, const Pool& pool);

  const PointTree& cloud() const { return neighbours_.tree(); }
  const Screen* screen() const { return neighbours_.screen() ? &*neighbours_.screen() : nullptr; }
  std::span<const Vertex> members(const Cell& cell) const {
    return std::span(members_).first(cell.end).subspan(cell.begin);
  }
  const Array<Cell>& cells() const { return cells_; }  // In the order of their runs.
  const Array<double>& centroids() const { return centroids_; }
  double radius() const { return std::ranges::max(cells_, {}, &Cell::radius).radius; }

 private:
  void add(Cell whole, double radius, const Pool& pool);

  const Neighbours& neighbours_;
  Array<Vertex> members_;
  Array<Cell> cells_;
  Array<double> centroids_;
};

// The centres of a partition at one time, as a cloud whose vertices are the cells.
class Subsample {
 public:
  Subsample(const Partition& partition, Pool& pool);

  const PointTree& tree() const { return tree_; }
  const Neighbours& neighbours() const { return neighbours_; }
  const PointTree& cloud() const { return partition_.cloud(); }
  const Screen* screen_of_cloud() const { return partition_.screen(); }

  double radius() const { return radius_; }
  double radius(Vertex cell) const { return run(cell).radius; }

  std::span<const Vertex> members(Vertex cell) const { return partition_.members(run(cell)); }

  Vertex cell_of(Vertex vertex) const { return cell_of_[vertex]; }

  // The least level from each vertex to the cell, or null if the subsample keeps none.
  const Level* levels_to(Vertex cell) const {
    return levels_.empty() ? nullptr : &levels_[cell * screen_of_cloud()->stride()];
  }

  // The cells of a finer subsample that make up this cell.
  std::span<const Vertex> parts_in(const Subsample& finer, Vertex cell) const;

 private:
  const Partition::Cell& run(Vertex cell) const { return runs_[tree_.rows()[cell]]; }

  void measure_radii(Pool& pool);

  const Partition& partition_;
  PointTree tree_;
  Neighbours neighbours_;
  Array<Partition::Cell> runs_;
  Array<Vertex> cell_of_run_, cell_of_;
  Array<Level> levels_;
  double radius_;
};

// A long-lived cocycle of a subsample. On the cloud it gives each edge the value of its two cells.
struct Seed {
  const Subsample* subsample;
  Cochain cochain;
  double death;  // The length at which it stops being a cocycle of the subsample.

  // Up to then, the latest death and the longest life on the cloud of a column that it started.
  double lasted = 0, life = 0;

  // It is a cocycle of the cloud below this length.
  double surely_alive() const { return death * (1 - 1e-9) - 2.001 * subsample->radius(); }

  // Coarse cells promise little, but a column may have shown more.
  double likely_alive() const { return std::max(surely_alive(), plan::kLastedShare * lasted); }

  // Calls visit(from, to, value) for the pairs of cells of its own subsample or a finer one.
  template <class Visit>
  void for_each_value(const Subsample& finer, const Visit& visit) const {
    for (const auto [low, high, value] : cochain.terms) {
      const auto ends = subsample->parts_in(finer, high);
      for (const Vertex from : subsample->parts_in(finer, low)) {
        for (const Vertex to : ends) visit(from, to, value);
      }
    }
  }
};

using Seeds = std::deque<Seed>;

}  // namespace dory::loops
