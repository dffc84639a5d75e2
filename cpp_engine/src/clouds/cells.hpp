// Coarse copies of a cloud, and cochains that are constant on each pair of their cells.
#pragma once

#include <deque>

#include "clouds/cochain.hpp"

namespace dory::clouds {

// Splits a cloud into ever smaller cells. Each cell is a run of `members()`, now and later.
class Partition {
 public:
  struct Cell {
    Vertex begin, end;
    double radius;  // Round its centroid.
  };

  explicit Partition(const PointTree& cloud);

  // Splits cells until none has a larger radius.
  void refine(double radius, const Pool& pool);

  const PointTree& cloud() const { return cloud_; }
  const Array<Vertex>& members() const { return members_; }
  const Array<Cell>& cells() const { return cells_; }  // In the order of their runs.
  const Array<double>& centroids() const { return centroids_; }
  double radius() const { return std::ranges::max(cells_, {}, &Cell::radius).radius; }

 private:
  void add(Vertex begin, Vertex end, double radius, const Pool& pool);

  const PointTree& cloud_;
  Array<Vertex> members_;
  Array<Cell> cells_;
  Array<double> centroids_;
};

// The centroids of a partition at one time, as a cloud whose vertices are the cells.
class Subsample {
 public:
  Subsample(const Partition& partition, std::size_t most_screened, Pool& pool);

  const PointTree& tree() const { return tree_; }
  const Neighbours& neighbours() const { return neighbours_; }
  const PointTree& cloud() const { return partition_.cloud(); }

  double radius() const { return radius_; }
  double radius(Vertex cell) const { return run(cell).radius; }

  std::span<const Vertex> members(Vertex cell) const {
    return std::span(partition_.members()).first(run(cell).end).subspan(run(cell).begin);
  }

  Vertex cell_of(Vertex vertex) const { return cell_of_[vertex]; }

  // The cells of a finer subsample that make up this cell.
  std::span<const Vertex> parts_in(const Subsample& finer, Vertex cell) const;

 private:
  const Partition::Cell& run(Vertex cell) const { return runs_[tree_.rows()[cell]]; }

  const Partition& partition_;
  PointTree tree_;
  Neighbours neighbours_;
  Array<Partition::Cell> runs_;
  Array<Vertex> cell_of_run_, cell_of_;
  double radius_;
};

// A long-lived cocycle of a subsample. On the cloud it gives each edge the value of its two cells.
struct Seed {
  const Subsample* subsample;
  Cochain cochain;
  double death;  // The length at which it stops being a cocycle of the subsample.

  double lasted = 0;  // The latest death on the cloud of a column that it started.

  // It is a cocycle of the cloud below this length.
  double surely_alive() const { return death * (1 - 1e-9) - 2.001 * subsample->radius(); }
};

using Seeds = std::deque<Seed>;

}  // namespace dory::clouds
