// The lune pass, which finds the trivial pairs without visiting the triangles.
//
// The lune of an edge is the set of vertices that earlier edges join to both of its ends. Its
// vertices are the triangles of which the edge is the longest; its earlier edges, the tetrahedra.
#pragma once

#include <memory>
#include <optional>

#include "edges/filtration.hpp"
#include "graph/neighbourhoods.hpp"

namespace dory {

// One edge of a loop in the lune of another.
struct LoopSide {
  Rank lune;
  std::uint32_t loop;  // Counted within the lune.
  Edge ends;

  bool is_in_loop_of(const LoopSide& other) const {
    return lune == other.lune && loop == other.loop;
  }
};

// What the pass finds besides the components.
enum class LuneExtras { none, triangles, triangles_and_loops };

struct Lunes {
  // By rank, the least vertex of the edge's lune, or kNone. The edge and the triangle
  // <edge, apex> are a trivial pair, so only edges with no apex are left for H0 and H1.
  Array<Vertex> apex;

  // In order, each <edge, v> for which v is the least vertex of a component of the lune other than
  // the apex's. Every other triangle is paired within its lune, so only these can end a loop or
  // start a void.
  Array<PairedIndex> critical;

  std::size_t triangles = 0;  // In all, if they were counted.

  // All that LoopedLunes would give, if it was asked for and is likely to pay.
  std::optional<Array<LoopSide>> loops{};
};

// Whether one bit matrix of the whole graph is cheaper than many of its patches.
bool suits_bit_matrix(Graph graph);

// Works on patches if it is given `lists`, and else on one bit matrix.
Lunes find_lunes(Graph graph, const VertexNeighbourhoods* lists, LuneExtras extras, Pool& pool);

// Finds loops that span the homology of each lune. Only an edge that has one can end a void.
class LoopedLunes {
 public:
  LoopedLunes(Graph graph, const VertexNeighbourhoods* lists, Pool& pool);
  ~LoopedLunes();

  // Lune by lune, then loop by loop. Each call takes later ranks than the one before.
  Array<LoopSide> loops_among(Range ranks);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace dory
