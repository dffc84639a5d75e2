// The old loops of a screen, from a short list of its edges.
//
// Where points fill many dimensions, those loops are tangled: each column is a sum of many others,
// and every term costs a scan of the screen. The list is quick there, but slow to reach the last
// few births, whose columns are short. So each takes its own end.
#include "edges/numbering.hpp"
#include "loops/early_deaths.hpp"
#include "pairs.hpp"
#include "support/radix_sort.hpp"

namespace dory::loops {
namespace {

Array<Link> links_within(const PointTree& tree, const Screen& screen, double cut, Pool& pool) {
  std::vector<Padded<Array<Link>>> found(pool.threads());
  pool.for_ranges(tree.count(), 64, [&](Range range, std::size_t thread) {
    Array<Vertex> lows(screen.stride());
    Array<Link> some;
    for (auto high = static_cast<Vertex>(range.begin); high < range.end; ++high) {
      const std::size_t count =
          best_kernels().within_both(screen.row(high), screen.row(high), padded_row(high),
                                     screen.most_level(cut), lows.data());
      for (std::size_t at = 0; at < count && lows[at] < high; ++at)
        some.push_back({0, high, lows[at]});
    }
    // By their lower ends, so that each point is read from memory once.
    radix_sort(some, [](Link link) { return link.low; }, pool);
    tree.fill_keys(some);
    std::ranges::copy_if(some, std::back_inserter(found[thread].value),
                         [=](Link link) { return link.key <= cut; });
  });
  return in_order(found, tree, pool);
}

// The pairs of H1, as places among the links. Their order stays as it is, so their births are the
// skeleton's. The vertices with the most edges are numbered first, as the central ones.
Array<Pair> pair_links(const Array<Link>& links, std::size_t count, Field field, Pool& pool) {
  Array<double> remoteness(count, 0);
  for (const Link link : links) --remoteness[link.low], --remoteness[link.high];
  const Array<Vertex> place = inverse(central_first(remoteness));
  Array<Edge> edges(links.size());
  std::ranges::transform(links, edges.begin(), [&](Link link) {
    return edge_between(place[link.low], place[link.high]);
  });
  Monitor unseen;
  std::map<std::string, double> figures;
  Phases phases(unseen, figures);
  const Options options{.field = field.prime()};
  return std::move(find_pairs({count, edges}, options, pool, phases).by_dimension[1]);
}

}  // namespace

// A column needs only younger ones. So all can go that are older than the first to outlive the
// list.
EarlyDeaths list_old_loops(const Neighbours& neighbours, const Array<Link>& births, double cut,
                           bool is_last, Field field, Pool& pool) {
  const Pool::Uncounted uncounted(pool);  // What the list charges depends on the threads.
  const Array<Link> links = links_within(neighbours.tree(), *neighbours.screen(), cut, pool);
  EarlyDeaths early;
  for (const auto [birth, death] : pair_links(links, neighbours.tree().count(), field, pool)) {
    if (death == kNone && !is_last) break;
    DORY_INVARIANT(links[birth] == births[early.cochains.size()]);
    early.cochains.push_back({{}, death == kNone ? kNever : links[death]});
  }
  return early;
}

}  // namespace dory::loops
