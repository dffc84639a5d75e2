// The filtration of Euclidean points. It works on squared distances, which sort the same.
#include <cmath>
#include <limits>
#include <memory>

#include "edges/cloud.hpp"
#include "edges/edge_sorter.hpp"
#include "edges/kd_tree.hpp"
#include "edges/numbering.hpp"
#include "edges/stored_squares.hpp"

namespace dory {
namespace {

// The squared enclosing radius if it is at most `limit`, or else infinity. Central points are
// tried first, against remote ones first, so that most are ruled out after a few distances.
template <class Squares>
double enclosing_square(const Squares& cloud, const Array<Vertex>& order, double limit,
                        const Pool& pool) {
  double best = std::numeric_limits<double>::infinity();
  for (const Vertex centre : order) {
    pool.checkpoint();
    double farthest = 0;
    for (auto other = order.rbegin(); other != order.rend() && farthest <= limit; ++other) {
      farthest = std::max(farthest, cloud.square(centre, *other));
    }
    if (farthest <= limit) {
      best = farthest;
      limit = std::nextafter(best, -1.0);
    }
  }
  return best;
}

}  // namespace

Filtration filtration_of(const Points& points, const Options& options, Pool& pool) {
  require_room(points.count, 0, options.max_dim);
  const auto cloud = std::make_shared<const Cloud>(points);
  Array<Vertex> central = central_first(cloud->squares_from_centroid());
  Filtration filtration;
  double limit = cloud->square_within(options.threshold);
  limit = std::min(limit, enclosing_square(*cloud, central, limit, pool));

  KdTree tree(cloud->coordinates, cloud->count, cloud->axes, limit, pool);
  const auto source = [&](std::size_t part, std::size_t parts, const auto& emit) {
    tree.for_each_pair(part, parts, emit);
  };
  const EdgeSorter sorter(source, limit, points.count * points.count / 2, pool);
  require_room(points.count, sorter.edges(), options.max_dim);

  filtration.original = has_centre(points.count, sorter.edges()) ? central : tree.order();
  const Array<Vertex> place = inverse(filtration.original);
  Array<Vertex> label = tree.order();
  for (Vertex& vertex : label) vertex = place[vertex];
  Array<double> squares;
  sorter.sort(source, label, filtration.edges, squares);
  filtration.length_between = [cloud](Vertex a, Vertex b) {
    return cloud->length_of(cloud->square(a, b));
  };
  return filtration;
}

Filtration filtration_of(const std::shared_ptr<const StoredSquares>& stored, const Options& options,
                         Pool& pool) {
  const std::size_t count = stored->order().size();
  const Array<Vertex> places = natural_order(count);
  double limit = stored->cloud().square_within(options.threshold);
  limit = std::min(limit, enclosing_square(*stored, places, limit, pool));
  const auto row_of = [&](Vertex high) {
    return [row = stored->row(high)](Vertex low) { return row[low]; };
  };
  const TriangleSource source(count, row_of, limit, pool);
  const EdgeSorter sorter(source, limit, count * count / 2, pool);
  require_room(count, sorter.edges(), options.max_dim);

  Filtration filtration;
  filtration.original = stored->order();
  Array<double> squares;
  sorter.sort(source, places, filtration.edges, squares);
  filtration.length_between = [stored, place = inverse(stored->order())](Vertex a, Vertex b) {
    return stored->cloud().length_of(stored->square(place[a], place[b]));
  };
  return filtration;
}

}  // namespace dory
