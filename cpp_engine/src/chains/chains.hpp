// Cycles and cocycles, found after the bars. See docs/cycles.md.
#pragma once

#include <functional>

#include "pairs.hpp"

namespace dory {

// The places in `bars` of the `count` longest, longest first. Of two as long, the older is first.
Array<std::uint32_t> longest_bars(std::span<const Bar> bars, std::size_t count);

// One dimension's pairs, as ranks in the whole filtration.
struct RankedBars {
  Array<Pair> all;    // In order of birth, with those of length zero whose two edges differ.
  Array<Pair> shown;  // One for each bar of the diagram.
};

// Fills in the chains that `options` asks for. `bars` has an entry for each diagram.
void add_chains(std::span<Diagram> diagrams, std::span<const RankedBars> bars,
                const Filtration& filtration, const Options& options, Pool& pool);

// What the route for large clouds knows of H1, in its own numbering. Edges are ordered by
// (squared length, higher vertex, lower vertex). The functions are called from several threads.
struct CloudLoops {
  struct Near {
    Vertex vertex;
    double squared_length;
  };

  struct Value {
    Edge edge;
    std::uint32_t coefficient;  // From the lower vertex to the higher.
  };

  struct Loop {
    Edge birth, death;  // The death is {kNone, kNone} for never.
    // The cocycle on the edges with an empty lune, without its zeros. It is zero before `birth`
    // and not at it. Values from the death on are ignored.
    Array<Value> cocycle;
  };

  std::span<const Vertex> original;  // The caller's number of each vertex.
  std::span<const Edge> skeleton;    // Every edge with an empty lune, in any order.
  double squared_threshold;          // The largest squared length of an edge.

  std::function<double(Vertex, Vertex)> squared_length;
  std::function<double(double)> length_of;  // From a squared length to the units of the bars.

  // Replaces `found` by the `most` nearest other vertices within the radius (inclusive), in any
  // order. `most` is SIZE_MAX for all of them.
  std::function<void(Vertex, double squared_radius, std::size_t most, Array<Near>& found)> nearest;

  // A vertex of the edge's lune, or kNone. The nearer to the edge's middle, the less work.
  std::function<Vertex(Edge)> lune_vertex;

  // Called once for each of the diagram's longest bars that is asked for, from one thread.
  std::function<Loop(std::size_t bar)> loop;
};

void add_chains(Diagram& loops, const CloudLoops& cloud, const Options& options, Pool& pool);

}  // namespace dory
