// Searches for the points that are near both ends of an edge.
#pragma once

#include "clouds/point_tree.hpp"

namespace dory::clouds {

// A third vertex, with its squared distances from the two ends of an edge.
struct Third {
  double from_low, from_high;
  Vertex vertex;

  double reach() const { return std::max(from_low, from_high); }

  // Whether both of its edges come before `link`.
  bool is_in_lune(Link link) const {
    if (reach() != link.square) return reach() < link.square;
    return link_between(link.low, vertex, from_low) < link &&
           link_between(link.high, vertex, from_high) < link;
  }
};

// The reaches that a search is after. All are inclusive, and from <= sure <= most.
struct Window {
  double from;  // Nearer vertices are counted but not returned.
  double sure;  // Up to here the search is complete.
  double most;  // It may stop short of this, once it has enough.
};

// The answer to a search, and the room for it. Each thread has its own.
struct Thirds {
  Array<Third> found;
  double covered;      // The reach up to which `found` is complete.
  std::size_t behind;  // How many vertices are within the window's `sure`.
};

class Neighbours {
 public:
  // Boxes prune little among many axes, so there each vertex also gets a list of its nearest.
  Neighbours(const PointTree& tree, Pool& pool);

  const PointTree& tree() const { return tree_; }

  // Nearest first. It is empty where the tree serves.
  std::span<const Vertex> listed(Vertex vertex) const {
    return {lists_.data() + vertex * listed_, listed_};
  }

  // The vertices near both ends, up to a reach at which there are about twice `behind`.
  void find_thirds(Edge edge, Window window, Thirds& thirds) const;

  // A vertex of the edge's lune, or kNone: the first that is met, or the most central.
  Vertex lune_vertex(Link link, bool central = false) const;

  // The edges to the `most` nearest vertices within `limit`, in no order.
  void find_nearest(Vertex vertex, double limit, std::size_t most, Array<Link>& found) const;

 private:
  // Calls visit(third) for at least the vertices within `limit` of both ends, which may shrink
  // meanwhile. If a list is complete up to `sure`, the limit is lowered to what the list covers.
  template <class Visit>
  void for_each_third(Edge edge, double sure, double& limit, const Visit& visit) const;

  const PointTree& tree_;
  std::size_t listed_ = 0;
  Array<Vertex> lists_;
  Array<double> covered_;  // Each list holds every vertex up to this square.
};

}  // namespace dory::clouds
