#include "clouds/cloud_route.hpp"

#include <random>

#include "chains/chains.hpp"
#include "clouds/faces.hpp"
#include "clouds/loops.hpp"
#include "edges/cloud.hpp"
#include "edges/numbering.hpp"

namespace dory {
namespace clouds {
namespace {

// The first row of each distinct point. A repeat changes no bar of positive length.
Array<Vertex> distinct_rows(const Cloud& cloud, const Pool& pool) {
  Array<Vertex> rows, table(std::bit_ceil(2 * cloud.count), kNone);
  rows.reserve(cloud.count);
  const int shift = 64 - std::countr_zero(table.size());
  for (Vertex row = 0; row < cloud.count; ++row) {
    pool.checkpoint(row);
    const std::span point(cloud.point(row), cloud.axes);
    std::uint64_t hash = 0;
    for (const double value : point) {
      hash ^= std::bit_cast<std::uint64_t>(value + 0.0);  // The sum makes -0 into 0.
      hash = (hash ^ hash >> 32) * 0x9e3779b97f4a7c15;
    }
    std::size_t place = hash >> shift;
    while (table[place] != kNone &&
           !std::equal(point.begin(), point.end(), cloud.point(table[place]))) {
      place = (place + 1) & (table.size() - 1);
    }
    if (table[place] == kNone) rows.push_back(table[place] = row);
  }
  return rows;
}

// The square of the distance between two rows, in `unit`s. It only chooses a route.
double rough_square(const Points& points, std::size_t a, std::size_t b, double unit) {
  return sum_over(points.dimension, [&](std::size_t axis) {
    const double* along = points.coordinates + axis;
    const double gap = (along[a * points.dimension] - along[b * points.dimension]) / unit;
    return gap * gap;
  });
}

// Whether most points of a small sample have a neighbour far nearer than the rest, as they do in
// clusters and along curves. Boxes then prune well, while a horizon comes late.
bool is_lumpy(const Points& points) {
  constexpr std::size_t kSample = 96;
  constexpr double kFarNearer = 8;
  std::minstd_rand random;
  std::array<std::size_t, kSample> rows;
  for (std::size_t& row : rows) row = random() % points.count;
  std::size_t in_lumps = 0;
  for (const std::size_t row : rows) {
    std::array<double, kSample> squares;
    std::ranges::transform(rows, squares.begin(),
                           [&](std::size_t other) { return rough_square(points, row, other, 1); });
    const auto middle = squares.begin() + kSample / 2;
    std::ranges::nth_element(squares, middle);
    const auto is_near = [&](double square) { return kFarNearer * kFarNearer * square < *middle; };
    in_lumps += std::count_if(squares.begin(), middle, is_near) > 1;  // One is the row itself.
  }
  return 2 * in_lumps > kSample;
}

// An estimate from random pairs, of which about 16 are edges if there are `telling` edges in all.
double edges_within(const Points& points, double threshold, std::size_t telling) {
  const double pairs = std::pow(static_cast<double>(points.count), 2) / 2;
  const auto draws = static_cast<std::size_t>(16 * pairs / static_cast<double>(telling)) + 256;
  std::minstd_rand random;
  std::size_t hits = 0;
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const std::size_t a = random() % points.count, b = random() % points.count;
    hits += a != b && rough_square(points, a, b, threshold) <= 1;
  }
  return pairs * static_cast<double>(hits) / static_cast<double>(draws);
}

// Below this, H1 outside the plane has long loops quicker from the list of edges.
constexpr std::size_t kFewest = 2500;

// A screen takes less memory than the list of edges would, but far more than the tree. So it is for
// clouds with too few points for their axes, where boxes prune little.
std::size_t most_screened(std::size_t axes, Route route) {
  if (axes > Screen::kMostAxes) return 0;
  if (route != Route::automatic) return route == Route::screen ? SIZE_MAX : 0;
  return axes <= Neighbours::kFewAxes ? 0 : std::max(kFewest, 250 * axes);
}

class CloudRoute {
 public:
  CloudRoute(const Points& points, const Options& options, Pool& pool, Phases& phases)
      : options_(options),
        pool_(pool),
        phases_(phases),
        cloud_(points),
        limit_(cloud_.square_within(options.threshold)),
        // A cocycle has values on the edges of repeats too.
        tree_(cloud_.coordinates.data(), cloud_.axes,
              options.cocycles > 0 ? natural_order(cloud_.count) : distinct_rows(cloud_, pool),
              pool) {
    release(cloud_.coordinates);
  }

  std::vector<Diagram> diagrams() {
    std::vector<Diagram> diagrams(static_cast<std::size_t>(options_.max_dim) + 1);
    if (options_.max_dim == 0) {
      phases_.begin("h0");
      diagrams[0] = components(find_spanning_forest(tree_, limit_, pool_));
      return diagrams;
    }
    phases_.begin("neighbourhoods");
    const Neighbours neighbours(tree_, most_screened(tree_.axes(), options_.route), pool_);
    phases_.begin("lunes");
    const bool with_chains = options_.cycles > 0 || options_.cocycles > 0;
    const bool by_faces = tree_.axes() == 2 && !with_chains && options_.subsample == 0;
    // Faces need the whole skeleton, which costs little more than a part.
    Skeleton skeleton = find_skeleton(neighbours, by_faces ? kLargestSquare : limit_, pool_);
    phases_.count("edges_used", skeleton.tree.size() + skeleton.births.size());

    phases_.begin("h1");
    std::optional<Array<Link>> deaths;
    if (by_faces) deaths = deaths_by_faces(tree_, skeleton, pool_);
    for (Array<Link>* links : {&skeleton.tree, &skeleton.births}) {
      std::erase_if(*links, [&](Link link) { return link.square > limit_; });
    }
    std::optional<Loops> loops;
    if (!deaths) {
      loops.emplace(neighbours, skeleton, limit_, Field(options_.field), options_.subsample, pool_);
      deaths.emplace(skeleton.births.size());
      for (Vertex birth = 0; birth < deaths->size(); ++birth)
        (*deaths)[birth] = loops->death(birth);
      phases_.count("h1_columns_reduced", deaths->size());
      phases_.count("h1_seeds", loops->seeds());
    }

    phases_.begin("bars");
    diagrams[0] = components(skeleton.tree);
    Array<Vertex> shown;
    diagrams[1] = loops_of(skeleton.births, *deaths, shown);
    if (with_chains) {
      phases_.begin(options_.cycles > 0 ? "cycles" : "cocycles");
      add_chains_to(diagrams[1], shown, neighbours, skeleton, *loops);
    }
    return diagrams;
  }

 private:
  double length_of(Link link) const {
    return link.square > limit_ ? kNever.square : cloud_.length_of(link.square);
  }

  ReportedEdge reported(Link link) const {
    if (link.square > limit_) return {};
    const auto [first, second] = edge_between(tree_.rows()[link.low], tree_.rows()[link.high]);
    return {static_cast<std::int32_t>(first), static_cast<std::int32_t>(second)};
  }

  Diagram components(const Array<Link>& forest) const {
    Diagram diagram;
    diagram.bars.reserve(tree_.count());
    for (std::size_t index = 0; index < tree_.count(); ++index) {
      const Link death = index < forest.size() ? forest[index] : kNever;
      if (length_of(death) == 0) continue;
      diagram.bars.push_back({0, length_of(death)});
      if (!options_.simplices) continue;
      diagram.birth_edges.emplace_back();
      diagram.death_edges.push_back(reported(death));
    }
    return diagram;
  }

  // `shown` gets the birth of each bar.
  Diagram loops_of(const Array<Link>& births, const Array<Link>& deaths,
                   Array<Vertex>& shown) const {
    const auto born = [&](Vertex birth) { return length_of(births[birth]); };
    const auto dead = [&](Vertex birth) { return length_of(deaths[birth]); };
    shown = natural_order(births.size());
    std::erase_if(shown, [&](Vertex birth) { return born(birth) == dead(birth); });
    for (auto begin = shown.begin(), end = begin; begin != shown.end(); begin = end) {
      end =
          std::find_if(begin, shown.end(), [&](Vertex each) { return born(each) != born(*begin); });
      if (end - begin > 1) std::ranges::stable_sort(begin, end, {}, dead);
    }
    Diagram diagram;
    diagram.bars.reserve(shown.size());
    for (const Vertex birth : shown) {
      diagram.bars.push_back({born(birth), dead(birth)});
      if (!options_.simplices) continue;
      diagram.birth_edges.push_back(reported(births[birth]));
      diagram.death_edges.push_back(reported(deaths[birth]));
    }
    return diagram;
  }

  void add_chains_to(Diagram& diagram, const Array<Vertex>& shown, const Neighbours& neighbours,
                     const Skeleton& skeleton, const Loops& loops) const {
    Array<Edge> edges;
    for (const Array<Link>* links : {&skeleton.tree, &skeleton.births}) {
      for (const Link link : *links) edges.push_back({link.low, link.high});
    }
    const Array<std::uint32_t> bars =
        longest_bars(diagram.bars, std::max(options_.cycles, options_.cocycles));
    Array<Vertex> births, place_of_bar(shown.size());
    for (const std::uint32_t bar : bars) {
      place_of_bar[bar] = static_cast<Vertex>(births.size());
      births.push_back(shown[bar]);
    }
    const std::vector<Array<Term>> cocycles = loops.cocycles(births);

    CloudLoops cloud;
    cloud.original = tree_.rows();
    cloud.skeleton = edges;
    cloud.squared_threshold = limit_;
    cloud.squared_length = [&](Vertex a, Vertex b) { return tree_.square(a, b); };
    cloud.length_of = [&](double square) { return cloud_.length_of(square); };
    cloud.nearest = [&](Vertex vertex, double limit, std::size_t most, auto& found) {
      Array<Link> links;
      neighbours.find_nearest(vertex, std::min(limit, kLargestSquare), most, links);
      found.clear();
      for (const Link link : links) found.push_back({link.other_end(vertex), link.square});
    };
    cloud.lune_vertex = [&](Edge edge) {
      return neighbours.lune_vertex(tree_.link(edge.low, edge.high), true);
    };
    cloud.loop = [&](std::size_t bar) {
      const Link birth = skeleton.births[shown[bar]], death = loops.death(shown[bar]);
      CloudLoops::Loop loop{{birth.low, birth.high}, {death.low, death.high}, {}};
      for (const auto [low, high, coefficient] : cocycles[place_of_bar[bar]]) {
        loop.cocycle.push_back({{low, high}, coefficient});
      }
      return loop;
    };
    add_chains(diagram, cloud, options_, pool_);
  }

  const Options& options_;
  Pool& pool_;
  Phases& phases_;
  Cloud cloud_;
  double limit_;
  PointTree tree_;
};

// Whether the options leave the route open, and this one can serve them.
bool is_free(const Options& options) {
  return options.route == Route::automatic && options.build == Build::automatic &&
         options.reduction == Reduction::column && options.max_dim <= 1 && options.births.empty();
}

bool is_taken(const Points& points, const Options& options) {
  if (!suits_cloud_route(points.count, points.dimension, options)) {
    const bool is_nearly_large = points.count >= kFewest && points.dimension <= 40 &&
                                 suits_cloud_route(3 * points.count, points.dimension, options);
    return is_nearly_large && options.max_dim == 1 && std::isinf(options.threshold) &&
           is_lumpy(points);
  }
  if (options.route != Route::automatic || std::isinf(options.threshold)) return true;
  if (options.max_dim == 0 && points.dimension <= 8) return true;
  const std::size_t few = (points.dimension <= 2 ? 16 : 64 * points.dimension) * points.count;
  const double edges = edges_within(points, options.threshold, few);
  return edges > static_cast<double>(few) ||
         !memory::fits(memory_needed(points.count, 2 * static_cast<std::size_t>(edges), 1));
}

// With a screen, short loops are far quicker than from the list of edges. A long one may be far
// slower, and nothing tells beforehand.
bool is_worth_a_try(const Points& points, const Options& options) {
  const std::size_t needed = screen_memory(points.count, points.dimension, options);
  const std::size_t few = points.count * points.count / 32;
  return needed > 0 && memory::fits(needed) &&
         (std::isinf(options.threshold) ||
          edges_within(points, options.threshold, few) > static_cast<double>(few));
}

std::size_t room_for_points(std::size_t count, std::size_t axes) {
  return count * (24 * axes + 64);
}

std::vector<Diagram> solve(const Points& points, const Options& options, Monitor& monitor,
                           Phases& phases, std::size_t budget) {
  memory::require(room_for_points(points.count, points.dimension),
                  "a cloud of " + std::to_string(points.count) + " points");
  Pool pool(static_cast<std::size_t>(options.threads), monitor, budget);
  return CloudRoute(points, options, pool, phases).diagrams();
}

}  // namespace
}  // namespace clouds

bool suits_cloud_route(std::size_t count, std::size_t dimension, const Options& options) {
  if (options.max_dim > 1 || !options.births.empty() || count == 0 || dimension == 0) return false;
  if (!clouds::is_free(options))
    return options.route == Route::cloud || options.route == Route::screen;
  // The list of edges is the quicker for few points, and boxes prune less with each axis.
  if (options.max_dim == 0) return count >= std::min<std::size_t>(100 * dimension, 25000);
  return count >=
         (dimension <= 2 ? 400 : std::clamp<std::size_t>(250 * dimension, clouds::kFewest, 25000));
}

std::size_t screen_memory(std::size_t count, std::size_t dimension, const Options& options) {
  using namespace clouds;
  // Cycles are found by searches that a screen does not speed up.
  const bool is_tried = is_free(options) && options.max_dim == 1 && options.cycles == 0 &&
                        options.cocycles == 0 && count >= 1000 &&
                        count <= most_screened(dimension, options.route);
  return is_tried ? room_for_points(count, dimension) + Screen::room_for(count, dimension) : 0;
}

std::optional<std::vector<Diagram>> cloud_diagrams(const Points& points, const Options& options,
                                                   Monitor& monitor, Phases& phases) {
  using namespace clouds;
  if (is_taken(points, options)) return solve(points, options, monitor, phases, Pool::kNoBudget);
  if (!is_worth_a_try(points, options)) return std::nullopt;
  // About half of what the list of edges takes at the least.
  const std::size_t budget = points.count * (points.count * (8 + points.dimension / 32) + 8000);
  try {
    return solve(points, options, monitor, phases, budget);
  } catch (const OverBudget&) {
  } catch (const TooLarge&) {
  }
  return std::nullopt;
}

}  // namespace dory
