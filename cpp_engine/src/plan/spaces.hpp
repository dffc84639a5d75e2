// The constants of the routes that work on a space, and of listing its edges. Work is counted in
// steps of about a nanosecond of one thread.
#pragma once

#include "plan/constant.hpp"
#include "space/space.hpp"

namespace dory::plan {

// Which route is tried first.

// Fewer points have their edges listed before a tree or a screen has paid for itself.
inline Constant<> kFewestInPlane{"fewest_in_plane", 400}, kFewestPoints{"fewest_points", 1000};
inline Constant<> kFewestInTree{"fewest_in_tree", 1500};
// For H0 alone the boxes must prune, which takes more points with each axis.
inline Constant<> kForestPerAxis{"forest_per_axis", 100};
// Fewer will do if they fill few dimensions. Then the key below which a sixteenth of the pairs lie
// is this many times that for one in 400.
inline Constant<double> kThinSpread{"thin_spread", 4};
// From here the edges are too many to be the quicker, however many axes there are.
inline Constant<> kManyPoints{"many_points", 25000};
// A forecast rests on this many pairs, and on this many edges among them.
inline Constant<> kDrawnPairs{"drawn_pairs", 4096}, kDrawnEdges{"drawn_edges", 128};
// Equal lengths blunt a screen. Thin points get none if a sampled length has a twin this often.
inline Constant<double> kTiedShare{"tied_share", 0.9};
// With fewer distinct lengths still, no route is tried unless the boxes of a tree prune, or the
// axes are very many.
inline Constant<double> kCoarseShare{"coarse_share", 0.985};
// Until their last birth is known, the list of thin points is taken to need this share of all
// pairs.
inline Constant<double> kUnknownHorizon{"unknown_horizon", 0.05};
// A route on a space may take this share of the least that the list of edges would cost.
inline Constant<double> kTrialShare{"trial_share", 0.4};
// It may take this much more, which no user notices.
inline Constant<> kTrialGrace{"trial_grace", 30'000'000};
// The tree's work for each point in the plane and elsewhere, which it may always take.
inline Constant<> kPlanePointWork{"plane_point_work", 4000}, kPointWork{"point_work", 25000};
// The list's work for each edge of a dense graph and of a sparse one.
inline Constant<> kDenseEdgeWork{"dense_edge_work", 80}, kSparseEdgeWork{"sparse_edge_work", 300};
// A loop whose column is set aside is taken to need this many times the edges it has so far.
// One that has lived through as many times its birth's is long.
inline Constant<double> kLongLife{"long_life", 4};
// Up to this many axes, boxes prune well enough to need neither a screen nor lists of the nearest.
inline Constant<> kFewAxes{"few_axes", 5};
// A screen is taken up to this many points for each axis, and always up to the second number.
inline Constant<> kScreenedPerAxis{"screened_per_axis", 250},
    kAlwaysScreened{"always_screened", 2500};
// Points that fill their axes get it up to this many for each past the few, and the second number.
inline Constant<> kThickPerAxis{"thick_per_axis", 3000}, kMostThick{"most_thick", 12000};
// From this many loops a point, the old ones are tangled if the share below is born within so many
// edges for each loop. Most of them die within those edges too, which are then listed.
inline Constant<double> kTangledLoops{"tangled_loops", 0.75}, kTangledEdges{"tangled_edges", 14};
inline Constant<double> kTangledShare{"tangled_share", 0.985};
// Fewer loops may take this work for each loop and point, which shows if any of them lives long.
inline Constant<> kScreenedLoopWork{"screened_loop_work", 16};
// In a box or under another metric the tree's bounds are dearer, and a screen pays up to here.
inline Constant<> kScreenedInOtherSpaces{"screened_in_other_spaces", 3500};

// Listing the edges.

// Keys are stored where several passes would compute each dearly, or where all fit the cache. With
// a threshold, those of a large cloud could outweigh all else.
inline Constant<> kStoredAxes{"stored_axes", 48}, kAlwaysStored{"always_stored", 256};
inline Constant<> kMostStoredWithThreshold{"most_stored_with_threshold", 2000};

// No point of a shell is central: the nearest to the middle is this share as far as the median.
// Its lunes are then quicker to search for loops if near points have near numbers.
inline Constant<double> kHollowShare{"hollow_share", 0.3};

// Searching a space.

inline Constant<> kMostListed{"most_listed", 256};  // Nearest points, of each among many axes.
// How many vertices past those that it must give a search of the tree looks for.
inline Constant<> kFewThirds{"few_thirds", 6};
// Among many axes, a box is tested against the witnesses only if it has this many points an axis.
inline Constant<> kHiddenPerAxis{"hidden_per_axis", 8};
// How far past a column's position its first and its later searches look. Most columns end soon,
// and never read most of the triangles that a wide search would find.
inline Constant<double> kFirstReach{"first_reach", 1.095}, kLaterReach{"later_reach", 1.18};

inline constexpr std::size_t kSearchWork = 300, kThirdWork = 50, kLoopSumWork = 30,
                             kTriangleWork = 60;
inline std::size_t leaf_work(const Space& space) {
  return (space.is_plain() ? 30 : space.is_matrix() ? 120 : 60) + 3 * space.axes();
}

// The short loops of a solid are found in homology, up to a length at which its vertices have this
// many edges in the mean, and none has more than the second number.
inline Constant<> kEarlyEdges{"early_edges", 48}, kMostEarlyEdges{"most_early_edges", 160};
// Nor past this many times the last birth, by when the loops of a crystal have died.
inline Constant<double> kEarlyLife{"early_life", 1.5};
// That pays from this many loops for each point. A solid has 0.57 and a surface 0.27.
inline Constant<double> kSolidLoops{"solid_loops", 0.44};
// The loops of a smaller component do not tangle, however many such components there are.
inline Constant<> kFewestInSolid{"fewest_in_solid", 2000}, kMostSolidAxes{"most_solid_axes", 12};

inline bool is_solid(const Space& space, std::size_t points, std::size_t loops) {
  return points >= kFewestInSolid && space.axes() <= kMostSolidAxes &&
         static_cast<double>(loops) >= kSolidLoops * static_cast<double>(points);
}

// Long loops. A column's size is the number of vertices near both ends of its edges.

// A larger column is set aside for a seed, unless its edges have so few each that cells cannot
// help.
inline Constant<> kLargestColumn{"largest_column", 4000}, kFewPerEdge{"few_per_edge", 12};
// Even then it is set aside at this many times that size, or at this many times its birth.
inline Constant<> kThinColumn{"thin_column", 16};
inline Constant<double> kYoungLife{"young_life", 2.5};
// The columns that start from seeds may be larger by this much for each point, all together.
inline Constant<> kMendedPerPoint{"mended_per_point", 20};
// A subsample of up to this many cells has a screen however few its axes are.
inline Constant<> kScreenedCells{"screened_cells", 1500};
// On a screen of a matrix or another metric, where edges are cheap beside seeds, it may be larger.
inline Constant<> kLargestScreenedColumn{"largest_screened_column", 20000};
inline Constant<> kLargestCoarseColumn{"largest_coarse_column", 30'000'000};
// The columns that are set aside may grow by one for this much work on subsamples. One that gives
// no seed counts for more, since it shows that their loops are short beside its cells.
inline Constant<> kSizeWork{"size_work", 400}, kSeedlessSizeWork{"seedless_size_work", 80};
// The work of a search among seeds that counts as one in a column's size.
inline Constant<> kSeedSearchWork{"seed_search_work", 200};
// On a matrix that search waits on scattered reads, so its work counts once for each so many rows.
inline Constant<> kCachedRows{"cached_rows", 2500};
inline std::size_t size_of_search(const Space& space, std::size_t work) {
  const std::size_t times = space.is_matrix() ? space.count() / kCachedRows : 1;
  return work * std::max<std::size_t>(times, 1) / kSeedSearchWork;
}
// In radii of a subsample's cells: how long a bar must be to give a seed; how far past its death
// the seed is carried, which is as far as the cloud's own triangles can need it; and from what
// life a loop is too dear to solve again in each subsample.
inline Constant<double> kLongBar{"long_bar", 2.5}, kCarried{"carried", 2}, kDearBar{"dear_bar", 3};
// A seed that started a long-lived column is trusted to live for this share of that length.
inline Constant<double> kLastedShare{"lasted_share", 0.9};
// A column that is born at this many radii is a seed itself, as the cells see it.
inline Constant<double> kFarBirth{"far_birth", 4};
// The first search among seeds keeps this many triangles, and each next one so many times more.
// Most of a search is the proof that there is no shorter one, so a few more cost little.
inline Constant<> kFirstTriangles{"first_triangles", 256}, kMoreTriangles{"more_triangles", 8};
// Cells of a matrix that have this many members in the mean keep each vertex's least level to them.
inline Constant<> kLevelledCell{"levelled_cell", 16};
// The most triples of cells that are searched at once, without the bounds that the others find.
inline Constant<> kLargestWave{"largest_wave", 32};
// Three sets with no more triangles than this are not split again.
inline Constant<> kTrianglesTried{"triangles_tried", 1024};
// For tests. Unless it is 0, every column is set aside, and seeds come from up to that many cells.
inline Constant<> kForcedCells{"forced_cells", 0};

// A face costs the cube of its corners. Past this much for each point, columns are the quicker.
inline Constant<> kFaceWorkPerPoint{"face_work_per_point", 100'000};

}  // namespace dory::plan
