// A rough length for every pair of points. It stands in for the boxes of the tree, which rule out
// little among many axes.
#pragma once

#include "clouds/thirds.hpp"
#include "edges/levels.hpp"

namespace dory::clouds {

// Each pair has the level of a square that is off by under half of `kError` of itself. Levels
// settle most comparisons, and whatever they leave in doubt is measured exactly.
class Screen {
 public:
  // An edge is surely longer than one whose level is lower by more than this.
  static constexpr Level kDoubt = 1;

  static constexpr std::size_t kMostAxes = 1 << 17;  // A sum over more could be off by too much.

  // The bytes that a screen takes, and as many again for the reduction.
  static std::size_t room_for(std::size_t count, std::size_t axes);

  Screen(const PointTree& tree, Pool& pool);

  // The padding of a row, and a vertex with itself, have kTopLevel. That is surely above each pair.
  const Level* row(Vertex vertex) const { return table_.data() + vertex * stride_; }
  std::size_t stride() const { return stride_; }

  // The least and the most level that a pair with this exact square can have.
  Level least_level(double square) const { return level(square * (1 - kError)); }
  Level most_level(double square) const { return level(square * (1 + kError)); }

  // True only if the edge's square is below this one.
  bool is_below(Edge edge, double square) const {
    return row(edge.low)[edge.high] < least_level(square);
  }

  void find_thirds(Edge edge, Window window, Thirds& thirds) const;  // As in Neighbours.

  // A central vertex that the levels alone show to be in the edge's lune, or kNone.
  Vertex sure_lune_vertex(Edge edge) const;

  // Any vertex of the lune, or kNone if it is empty. It measures, so it is for when none is sure.
  Vertex measured_lune_vertex(Link link) const;

 private:
  static constexpr double kError = 0x1p-11;
  static constexpr Level kHighest = kTopLevel - kDoubt - 1;

  struct Middle {
    Vertex vertex;
    double square;  // A typical one from there.
  };

  static Middle middle_of(const PointTree& tree);
  Screen(const PointTree& tree, Middle middle, Pool& pool);

  void settle(Level* levels, std::size_t size, Vertex vertex, Vertex first, Level floor) const;

  Level level(double square) const { return std::min(levels_(square), kHighest); }

  // No pair of this level has a lower square.
  double least_square(Level level) const {
    return level == 0 ? 0 : levels_.largest_key(level - 1) * (1 - kError);
  }

  const PointTree& tree_;
  const Pool& pool_;
  const Kernels& kernels_ = best_kernels();
  std::size_t stride_;
  Levels levels_;
  Array<Level> table_;
};

}  // namespace dory::clouds
