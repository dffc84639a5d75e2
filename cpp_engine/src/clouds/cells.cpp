#include "clouds/cells.hpp"

#include <cmath>
#include <utility>

#include "edges/numbering.hpp"

namespace dory::clouds {

Partition::Partition(const PointTree& cloud)
    : cloud_(cloud),
      members_(natural_order(cloud.count())),
      cells_{{0, static_cast<Vertex>(cloud.count()), kLargestSquare}},
      centroids_(cloud.axes()) {}

void Partition::refine(double radius, const Pool& pool) {
  const Array<double> centroids = std::exchange(centroids_, {});
  const double* centroid = centroids.data();
  for (const Cell cell : std::exchange(cells_, {})) {
    if (cell.radius < radius) {
      cells_.push_back(cell);
      centroids_.insert(centroids_.end(), centroid, centroid + cloud_.axes());
    } else {
      add(cell.begin, cell.end, radius, pool);
    }
    centroid += cloud_.axes();
  }
}

// A cell that is too wide is cut half way along its longest reach, so a gap is soon cut at.
void Partition::add(Vertex begin, Vertex end, double radius, const Pool& pool) {
  const std::size_t axes = cloud_.axes();
  std::vector<double> centroid(axes);
  for (std::vector<std::pair<Vertex, Vertex>> waiting{{begin, end}}; !waiting.empty();) {
    const auto [first, last] = waiting.back();
    pool.charge(2 * (last - first) * axes);
    waiting.pop_back();
    const auto run = std::span(members_).first(last).subspan(first);
    const double* origin = cloud_.point(run[0]);
    std::ranges::fill(centroid, 0);
    for (const Vertex vertex : run) {
      const double* point = cloud_.point(vertex);
      for (std::size_t axis = 0; axis < axes; ++axis) centroid[axis] += point[axis] - origin[axis];
    }
    for (std::size_t axis = 0; axis < axes; ++axis) {
      centroid[axis] = origin[axis] + centroid[axis] / static_cast<double>(run.size());
    }
    const auto farthest_from = [&](const double* place) {
      Link farthest{-1, 0, 0};
      for (const Vertex vertex : run) {
        const double square = square_between(place, cloud_.point(vertex), axes);
        if (square > farthest.square) farthest = {square, vertex, vertex};
      }
      return farthest;
    };
    const Link one_end = farthest_from(centroid.data());
    if (std::sqrt(one_end.square) > radius) {
      const Vertex other_end = farthest_from(cloud_.point(one_end.low)).low;
      const auto rest = std::ranges::partition(run, [&](Vertex vertex) {
        return cloud_.square(vertex, one_end.low) < cloud_.square(vertex, other_end);
      });
      if (rest.size() < run.size()) {
        const auto middle = static_cast<Vertex>(last - rest.size());
        waiting.insert(waiting.end(), {{middle, last}, {first, middle}});
        continue;
      }
    }
    cells_.push_back({first, last, std::sqrt(one_end.square)});
    centroids_.insert(centroids_.end(), centroid.begin(), centroid.end());
  }
}

Subsample::Subsample(const Partition& partition, std::size_t most_screened, Pool& pool)
    : partition_(partition),
      tree_(partition.centroids().data(), partition.cloud().axes(),
            natural_order(partition.cells().size()), pool),
      neighbours_(tree_, most_screened, pool),
      runs_(partition.cells()),
      cell_of_run_(inverse(tree_.rows())),
      cell_of_(partition.cloud().count()),
      radius_(partition.radius()) {
  for (Vertex cell = 0; cell < tree_.count(); ++cell) {
    for (const Vertex vertex : members(cell)) cell_of_[vertex] = cell;
  }
}

std::span<const Vertex> Subsample::parts_in(const Subsample& finer, Vertex cell) const {
  const auto place = [&](Vertex member) -> std::size_t {
    return std::ranges::lower_bound(finer.runs_, member, {}, &Partition::Cell::begin) -
           finer.runs_.begin();
  };
  return std::span(finer.cell_of_run_).first(place(run(cell).end)).subspan(place(run(cell).begin));
}

}  // namespace dory::clouds
