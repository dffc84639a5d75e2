// Chains on the route for large clouds, which lists no edges.
#include "chains/output.hpp"
#include "chains/short_loops.hpp"
#include "graph/neighbourhoods.hpp"
#include "loops/loops.hpp"
#include "loops/spreader.hpp"

namespace dory::loops {
namespace {

using namespace chains;

Link link_of(const Space& space, Edge edge) { return space.link(edge.low, edge.high); }

// The Space of short_loops.hpp. In a crowd it offers only the nearest neighbours and the edges with
// an empty lune, which are enough to make any class.
class CloudSpace {
 public:
  struct Shared {
    Shared(Graph graph, std::span<const WantedLoop> wanted, std::span<const Cochain> loops,
           Pool& pool)
        : bars(wanted), skeleton(graph, pool) {
      for (std::uint32_t number = 0; number < bars.size(); ++number) {
        for (const auto [low, high, coefficient] : loops[bars[number].place].terms) {
          values.push_back({{key_of(Edge{low, high}), number}, coefficient});
        }
      }
      std::sort(values.begin(), values.end());
    }

    std::span<const WantedLoop> bars;
    EdgeNeighbourhoods skeleton;
    Sum<std::pair<EdgeKey, std::uint32_t>> values;  // By edge, and then by bar.
  };

  CloudSpace(const Neighbours& neighbours, const Shared& shared, Field field)
      : neighbours_(neighbours), cloud_(neighbours.tree()), shared_(shared), field_(field) {}

  double weight(Edge edge) const { return cloud_.length(cloud_.key(edge.low, edge.high)); }
  bool precedes(Edge a, Edge b) const {
    return cloud_.precedes(link_of(cloud_, a), link_of(cloud_, b));
  }

  template <class Take>
  void for_each_link(Vertex vertex, Edge before, const Take& take) {
    const Link limit = link_of(cloud_, before);
    neighbours_.find_nearest(vertex, limit.key, kCrowd, near_);
    if (near_.size() == kCrowd) {
      for (const auto [other, unused] : shared_.skeleton[vertex])
        near_.push_back(cloud_.link(vertex, other));
    }
    std::ranges::sort(near_, cloud_.order());
    for (const Link link : near_) {
      if (!cloud_.precedes(link, limit) || !take(link.other_end(vertex), cloud_.length(link.key)))
        return;
    }
  }

  static void prefetch(Vertex) {}

  void explain(Edge edge, Explanation& why) const {
    why.until = cloud_.length_of(cloud_.key(edge.low, edge.high));
    if (const Vertex middle = neighbours_.lune_vertex(link_of(cloud_, edge), true);
        middle != kNone) {
      why.detour.assign({step(edge.low, middle, field_), step(middle, edge.high, field_)});
      return;
    }
    const auto edge_key = [](const auto& term) { return term.key.first; };
    for (const auto& [key, value] :
         std::ranges::equal_range(shared_.values, key_of(edge), {}, edge_key)) {
      why.own.push_back({key.second, value});
    }
  }

  static Loop known_cycle(const WantedLoop&) { return {}; }

 private:
  static constexpr std::size_t kCrowd = 48;

  const Neighbours& neighbours_;
  const PointTree& cloud_;
  const Shared& shared_;
  Field field_;
  Array<Link> near_;
};

// Estimates a cocycle's size from pairs of points, taken at random but alike in every run.
void require_room(const Spreader& cocycle, std::size_t count, const Pool& pool) {
  constexpr std::size_t kPairs = 4096, kBytesPerEdge = 160;
  const std::size_t pairs = count * (count - 1) / 2;
  if (memory::fits(pairs * kBytesPerEdge)) return;
  std::size_t held = 0;
  for (std::uint64_t tried = 0, random = 1; tried < kPairs; ++tried) {
    pool.checkpoint();
    const auto draw = [&] {
      return static_cast<Vertex>(((random = hash_of(random + 1)) >> 32) * count >> 32);
    };
    const Vertex a = draw(), b = draw();
    held += a != b && cocycle.value(a, b) != 0;
  }
  const std::size_t bytes = pairs / kPairs * held * kBytesPerEdge;
  if (held > 4 && !memory::fits(bytes)) throw Oversized{bytes};
}

}  // namespace

void add_chains(Diagram& diagram, const Array<Pair>& shown, const Neighbours& neighbours,
                const Skeleton& skeleton, const Loops& loops, const Options& options, Pool& pool) {
  const auto longest = longest_bars(diagram.bars, std::max(options.cycles, options.cocycles));
  if (longest.empty()) return;
  Array<Vertex> births;
  for (const std::uint32_t bar : longest) births.push_back(shown[bar].birth);
  const std::vector<Cochain> known = loops.cocycles(births);
  Array<Edge> edges;
  for (const Array<Link>* links : {&skeleton.tree, &skeleton.births}) {
    for (const Link link : *links) edges.push_back({link.low, link.high});
  }

  const Field field(options.field);
  const Array<Vertex>& rows = neighbours.tree().rows();
  Output output(options, pool);
  const auto first = [&](std::size_t count) {
    return std::span(longest).first(std::min(count, longest.size()));
  };
  output.collect_loops(diagram.cycles, first(options.cycles), rows, [&](std::size_t count) {
    const Array<WantedLoop> bars = wanted_loops(diagram.bars, first(count), [&](std::size_t place) {
      return Edge{known[place].position.low, known[place].position.high};
    });
    const CloudSpace::Shared shared({rows.size(), edges}, bars, known, pool);
    return short_loops(
        bars, rows.size(), [&] { return CloudSpace(neighbours, shared, field); }, field, pool);
  });
  output.collect(diagram.cocycles, first(options.cocycles), 1, [&](std::size_t place, std::size_t) {
    const double alive = std::nextafter(diagram.bars[longest[place]].death, 0.0);
    const double last = std::min({options.cocycle_scale, options.threshold, alive});
    Spreader cocycle(neighbours, known[place], neighbours.tree().key_within(last), field, pool);
    const auto when_large = [&] { require_room(cocycle, rows.size(), pool); };
    const Array<EdgeValue> terms = cocycle.in_life(when_large);
    const auto ends = [](EdgeValue term) { return std::array{term.low, term.high}; };
    return chain_of(terms, 1, ends, rows, field);
  });
  output.finish();
}

}  // namespace dory::loops
