// The choices that are made once the edges are listed, and the constants behind them.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "graph/ns_build.hpp"
#include "plan/constant.hpp"

namespace dory::plan {

// A dense graph has an edge for every so many entries of its adjacency matrix. Its lunes are large
// and share central vertices. In a sparse one they are small, and locality is what pays.
inline Constant<> kEntriesPerEdge{"entries_per_edge", 32};

inline bool is_dense(std::size_t vertices, std::size_t edges) {
  return vertices * vertices <= kEntriesPerEdge * edges;
}

// From here on, eight bytes an edge are worth a second pass over the edges.
inline Constant<> kManyEdges{"many_edges", 1 << 22};

// The builds.

// The table of ranks is the faster, as long as it is not much larger than the lists.
inline Constant<> kTableBytesPerEdge{"table_bytes_per_edge", 64};
inline Constant<> kSmallTableBytes{"small_table_bytes", 5 << 20};

inline bool suits_table(std::size_t vertices, std::size_t edges) {
  return vertices <= NsBuild::kMostVertices &&
         NsBuild::bytes_for(vertices) <= kTableBytesPerEdge * edges + kSmallTableBytes;
}

// A list that is this many times as long as what is sought in it is searched, not read.
inline Constant<> kHubRatio{"hub_ratio", 16};

// The lune pass.

// One bit matrix of the whole graph is cheaper than many of its patches while its rows are short,
// and until the graph is well short of dense.
inline Constant<> kSweptVertices{"swept_vertices", 2048};

inline bool suits_bit_matrix(std::size_t vertices, std::size_t edges) {
  return vertices <= kSweptVertices || is_dense(vertices, 4 * edges);
}

// A block has at least this many vertices, so that most of its edges are within it.
inline Constant<> kLeastBlock{"least_block", 256};

// For each vertex of a block, the most that its patch may have. Past that, the neighbours are too
// scattered, and lists are intersected.
inline Constant<> kMostInPatch{"most_in_patch", 16};

// A listed lune of up to this many vertices, and at most 8, is quicker without a tree.
inline Constant<> kSmallLune{"small_lune", 8};

// The pivots that a tree tries for a large star. More would cost more than they save.
inline Constant<> kMostWeighed{"most_weighed", 64};

// The edges that the second pass takes at once, at the least: enough to share among threads.
inline Constant<> kLeastWindow{"least_window", 4096};

// The paper's reductions.

// They are tried first up to this dimension. Cohomology needs no second pass over the lunes, and
// reads each trivial triangle once.
inline Constant<> kPaperDim{"paper_dim", 2};

// A batch has this many columns for each thread, which hides the wait for its longest.
inline Constant<> kColumnsPerThread{"columns_per_thread", 256};

// While more columns than this are left, their data are not in the cache, and are loaded ahead.
inline Constant<> kUncachedColumns{"uncached_columns", 8192};

// A working column of more summands is kept between rounds rather than built again.
inline Constant<> kPausedSummands{"paused_summands", 256};

// Most voids die soon, so a triangle's cofacets are first fetched for one rank in so many of its
// own.
inline Constant<> kRanksPerWindow{"ranks_per_window", 8};

// The bits for a triangle in H1's matrix. What the rank leaves of them saves a look-up.
inline Constant<> kEntryBits{"entry_bits", 31};

// Giving up has a cost too, so no column is long below this.
inline Constant<> kLeastLongColumn{"least_long_column", 200};

// On a surface many columns are fairly long. Together they may have this many summands each, and
// those of one long column.
inline Constant<> kMeanColumn{"mean_column", 32};

// In a tangle, as in a random matrix, each column is the sum of hundreds of others. It shows once
// the summands that are borrowed from other columns are this many times all the rest. That holds up
// to H2 in a dense graph. In a sparse one homology waits on memory, and it takes twice as many.
// Otherwise H1 is little quicker in homology short of a true tangle, and it takes three times as
// many.
inline Constant<> kTangleRatio{"tangle_ratio", 4};

// The cost of H1 in homology follows the critical triangles. What its columns will yet borrow
// follows their borrowing so far times the root of the share that is unfinished. That product may
// be this much for each triangle.
inline Constant<double> kBorrowedPerTriangle{"borrowed_per_triangle", 0.35};

// The work at which the column algorithm gives way to homology. Fresh summands are those of pairs
// within a lune.
struct ColumnLimits {
  std::size_t columns, fresh_in_one, tangle_ratio;
  std::size_t triangles;  // The critical ones in H1. In H2 it is too large to matter.

  // The last columns borrow the most, so far less is enough while a good share is unfinished.
  bool are_passed(std::size_t fresh, std::size_t borrowed, std::size_t unfinished) const {
    const std::size_t weighted = borrowed * (16 * unfinished + columns) / columns;
    return (fresh > fresh_in_one && fresh - fresh_in_one > kMeanColumn * columns) ||
           weighted > tangle_ratio * (fresh + columns + 1000) ||
           borrowed * std::sqrt(1.0 * unfinished / columns) >
               kBorrowedPerTriangle * (triangles + 1000);
  }
};

// A long column of H2 costs a good part of what all of H2 would in homology, which visits each edge
// and each void. A summand costs more where vertices have more neighbours. Homology is cheapest in
// a sparse graph, whose lunes are small. H1's rows are listed, so no column of it is too long.
inline ColumnLimits column_limits(Graph graph, int dim, int max_dim, std::size_t columns,
                                  std::size_t triangles) {
  const std::size_t edges = graph.edges.size(), degree = 2 * edges / graph.vertices;
  const bool dense = is_dense(graph.vertices, edges);
  const std::size_t in_dense = std::min(edges / (16 + degree / 16), 3000 + graph.vertices / 2);
  const std::size_t longest = dense ? in_dense + 2 * columns : edges / 512 + columns / 4;
  const std::size_t leniency = dense && max_dim == 2 ? 1 : dim == 2 ? 2 : 3;
  return {columns, dim == 1 ? SIZE_MAX : longest + kLeastLongColumn, kTangleRatio * leniency,
          triangles};
}

// The reduction in homology.

// The nodes of trees that a thread keeps, which fit the cache.
inline Constant<> kKeptNodes{"kept_nodes", 1 << 17};

// The boundaries that are found at once: enough for many threads, and few enough for the cache.
inline Constant<> kLargestBatch{"largest_batch", 2048};

// The classes in a listed sum. A longer one is quicker as a row of a dense table.
inline Constant<> kLongestSum{"longest_sum", 128};

// The deaths that one pass over that table takes out, up to 64.
inline Constant<> kDeathsAtOnce{"deaths_at_once", 64};

// That table is given up once it is narrow, or if nearly all that enters it is zero.
inline Constant<> kEntriesPerTerm{"entries_per_term", 32};

inline bool is_loose(std::size_t width, std::size_t entries, std::size_t zeros) {
  return 2 * width <= kLongestSum || entries > kEntriesPerTerm * (entries - zeros);
}

// Boundaries of this many terms show a tangle, where it pays to remember what each simplex flows
// to. In case it does not, one boundary may learn only a few simplices for each term.
inline Constant<double> kTangledTerms{"tangled_terms", 6};
inline Constant<> kKeptTerms{"kept_terms", 1 << 21};

inline std::size_t faces_to_learn(double mean_terms) {
  return mean_terms < kTangledTerms ? 0 : static_cast<std::size_t>(std::min(8 * mean_terms, 400.0));
}

// Cycles. These change how short a loop is, and never whether it is right.

// Past this many older holes in the shortest loop, the covering space is too large to search.
inline Constant<> kMostWound{"most_wound", 8};

// The paths to one vertex that a search of it keeps apart. Longer ones seldom lead to the loop.
inline Constant<> kLabelsAtVertex{"labels_at_vertex", 8};

// The choice.

// Cohomology works for each void, and homology for each lune that has a loop. Where such lunes are
// very rare, so are voids, and where they are very common, most end none. So if the paper's
// reduction can serve, the first pass looks for loops only in between. A sample shows which it is.
inline Constant<> kSampledLunes{"sampled_lunes", 2048};
inline Constant<double> kRareLoops{"rare_loops", 1.0 / 1500};
inline Constant<double> kCommonLoops{"common_loops", 1.0 / 24};

// With the loops at hand, H2 starts in homology if there are at most this many for each void.
inline Constant<> kLoopsPerVoid{"loops_per_void", 2};

inline bool has_few_loops(std::size_t looped_lunes, std::size_t voids) {
  return looped_lunes <= kLoopsPerVoid * voids;
}

inline Build build_for(Graph graph, const Options& options) {
  if (options.build != Build::automatic) return options.build;
  return suits_table(graph.vertices, graph.edges.size()) ? Build::ns : Build::sparse;
}

inline bool tries_paper(int dim, const Options& options) {
  return options.field == 2 && options.max_dim <= 2 &&
         (options.reduction == Reduction::row || std::cmp_less_equal(dim, *kPaperDim));
}

// The dimension up to which the first lune pass serves homology. A sparse graph's lunes are small,
// so that their loops cost little more than their components. looped_share() takes the sample.
template <class LoopedShare>
int first_pass_dim(Graph graph, const Options& options, const LoopedShare& looped_share) {
  if (options.max_dim != 2) return options.max_dim;
  if (is_dense(graph.vertices, graph.edges.size())) return 1;
  if (!tries_paper(2, options)) return 2;
  if (options.reduction == Reduction::row) return 1;
  const double share = looped_share();
  return share >= kRareLoops && share <= kCommonLoops ? 2 : 1;
}

}  // namespace dory::plan
