#include "clouds/cloud_route.hpp"

#include "chains/chains.hpp"
#include "clouds/faces.hpp"
#include "clouds/loops.hpp"
#include "edges/cloud.hpp"
#include "edges/numbering.hpp"

namespace dory::clouds {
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

class CloudRoute {
 public:
  CloudRoute(const Points& points, const Options& options, std::size_t most_screened, Pool& pool,
             Phases& phases)
      : options_(options),
        most_screened_(most_screened),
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
    const Neighbours neighbours(tree_, most_screened_, pool_);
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
  std::size_t most_screened_;
  Pool& pool_;
  Phases& phases_;
  Cloud cloud_;
  double limit_;
  PointTree tree_;
};

}  // namespace

std::size_t room_for_points(std::size_t count, std::size_t axes) {
  return count * (24 * axes + 64);
}

std::vector<Diagram> solve(const Points& points, const Options& options, std::size_t most_screened,
                           Pool& pool, Phases& phases) {
  memory::require(room_for_points(points.count, points.dimension),
                  "a cloud of " + std::to_string(points.count) + " points");
  return CloudRoute(points, options, most_screened, pool, phases).diagrams();
}

}  // namespace dory::clouds
