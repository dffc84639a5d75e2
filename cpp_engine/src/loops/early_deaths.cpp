#include "loops/early_deaths.hpp"

#include "morse/relations.hpp"
#include "support/components.hpp"
#include "support/hash_map.hpp"

namespace dory::loops {
namespace {

// Two paths between the ends of an edge, through two components of its lune, close a loop that is
// filled from that edge on. This is that loop, as a sum of births.
struct Filling {
  Link edge;
  std::span<const morse::Multiple> births;
};

// Finds the fillings at the edges from one vertex to the lower ones.
class FillingSearch {
 public:
  FillingSearch(const Neighbours& neighbours, const HashMap<PairedIndex>& numbers, Field field,
                const Pool& pool)
      : neighbours_(neighbours),
        tree_(neighbours.tree()),
        numbers_(numbers),
        field_(field),
        pool_(pool) {}

  // Returns the key up to which it looked, which is less than `limit` in a crowd.
  double add_edges_of(Vertex centre, double limit) {
    neighbours_.find_nearest(centre, limit, plan::kMostEarlyEdges, links_);
    std::ranges::sort(links_, tree_.order());
    pool_.charge(links_.size() * links_.size() * tree_.axes());
    near_.clear();
    for (const Link link : links_) {
      if (link.high == centre) examine(link);
      near_.push_back(link.other_end(centre));
    }
    return links_.size() < plan::kMostEarlyEdges ? limit : std::nextafter(links_.back().key, -1.0);
  }

  // Valid once the search is over.
  void hand_over(Array<Filling>& fillings) const {
    std::size_t begin = 0;
    for (const auto& [edge, end] : found_) {
      fillings.push_back({edge, std::span(terms_).first(end).subspan(std::exchange(begin, end))});
    }
  }

 private:
  [[gnu::always_inline]] bool is_before(Vertex a, Vertex b, double key, Link edge) const {
    return key == edge.key ? tree_.precedes(link_between(a, b, key), edge) : key < edge.key;
  }

  // `near_` has the vertices that earlier edges join to the higher end.
  void examine(Link edge) {
    lune_.resize(near_.size() + 1);
    std::size_t size = 0, hub = 0;
    double least = kNever.key;
    for (std::size_t index = 0; index < near_.size(); ++index) {
      const double key = tree_.key(near_[index], edge.low),
                   reach = std::max(key, links_[index].key);
      lune_[size] = near_[index];
      hub = reach < least ? size : hub;
      least = std::min(least, reach);
      size += is_before(near_[index], edge.low, key, edge);
    }
    if (size < 2) return;
    // A flood from the most central vertex mostly reaches all the others in its first step.
    std::swap(lune_[0], lune_[hub < size ? hub : 0]);
    for (std::size_t next = 0, reached = 1; reached < size; ++next) {
      if (next == reached) add_filling(edge, lune_[0], lune_[reached++]);
      const Vertex from = lune_[next];
      for (std::size_t index = reached; index < size; ++index) {
        const Vertex to = lune_[index];
        if (is_before(from, to, tree_.key(from, to), edge))
          std::swap(lune_[reached++], lune_[index]);
      }
    }
  }

  // An edge is worth the same as a detour through any vertex of its lune, since the fillings of
  // earlier edges make all such detours equal.
  void add_filling(Link edge, Vertex one, Vertex other) {
    steps_.assign({{edge.low, one}, {one, edge.high}, {edge.high, other}, {other, edge.low}});
    sum_.clear();
    while (!steps_.empty()) {
      const auto [from, to] = steps_.back();
      steps_.pop_back();
      const Link link = tree_.link(from, to);
      if (const std::uint32_t* number = numbers_.find(paired(link.high, link.low))) {
        if (*number != kNone) sum_.push_back({*number, field_.flipped(1, from > to)});
        continue;
      }
      const Vertex middle = neighbours_.lune_vertex(link, true);
      DORY_INVARIANT(middle != kNone);
      steps_.insert(steps_.end(), {{from, middle}, {middle, to}});
    }
    tidy(sum_, field_, std::greater());
    terms_.insert(terms_.end(), sum_.begin(), sum_.end());
    if (!sum_.empty()) found_.push_back({edge, terms_.size()});
  }

  const Neighbours& neighbours_;
  const PointTree& tree_;
  const HashMap<PairedIndex>& numbers_;  // Of each edge of the skeleton as a birth, or kNone.
  Field field_;
  const Pool& pool_;
  Array<Link> links_;
  Array<Vertex> near_, lune_;
  Array<std::pair<Vertex, Vertex>> steps_;
  Array<morse::Multiple> sum_, terms_;
  Array<std::pair<Link, std::size_t>> found_;  // Each with the end of its terms.
};

// The key up to which a sample of the vertices, as far as they are born, has the plan's number of
// edges, and none too many.
double early_limit(const Neighbours& neighbours, double limit) {
  const std::size_t count = neighbours.tree().count(), sampled = std::min<std::size_t>(count, 256);
  Array<double> keys, births;
  Array<Link> near;
  for (std::size_t index = 0; index < sampled; ++index) {
    const auto vertex = static_cast<Vertex>(index * count / sampled);
    births.push_back(neighbours.tree().birth(vertex));
    neighbours.find_nearest(vertex, limit, plan::kMostEarlyEdges, near);
    for (const Link link : near) keys.push_back(link.key);
    if (near.size() == plan::kMostEarlyEdges) limit = std::ranges::max(near, {}, &Link::key).key;
  }
  std::ranges::sort(keys);
  std::ranges::sort(births);
  for (std::size_t edges = 0, born = 0; edges < keys.size() && keys[edges] < limit; ++edges) {
    while (born < sampled && births[born] <= keys[edges]) ++born;
    if (edges >= plan::kEarlyEdges * born) return keys[edges];
  }
  return limit;
}

// How many vertices the largest component has at the key `limit`.
std::size_t largest_part(const Skeleton& skeleton, std::size_t count, double limit) {
  Components parts(count);
  for (const Link link : skeleton.tree) {
    if (link.key <= limit) parts.join({link.low, link.high});
  }
  Array<Vertex> sizes(count, 0);
  for (Vertex vertex = 0; vertex < count; ++vertex) ++sizes[parts.root(vertex)];
  return std::ranges::max(sizes);
}

}  // namespace

EarlyDeaths find_early_deaths(const Neighbours& neighbours, const Skeleton& skeleton, double limit,
                              Field field, Pool& pool) {
  const PointTree& tree = neighbours.tree();
  const Array<Link>& births = skeleton.births;
  const auto count_to = [&](const Array<Link>& links, double key) -> std::size_t {
    return std::ranges::upper_bound(links, key, {}, &Link::key) - links.begin();
  };
  if (!tree.has_births() && !plan::is_solid(tree, tree.count(), births.size())) return {};
  const double last_birth = births.empty() ? 0 : tree.length(births.back().key);
  limit = early_limit(neighbours, std::min(limit, tree.key_at(plan::kEarlyLife * last_birth)));
  const std::size_t born = tree.has_births() ? count_to(skeleton.tree, limit) : tree.count();
  if (!plan::is_solid(tree, born, count_to(births, limit))) return {};
  if (largest_part(skeleton, tree.count(), limit) < plan::kFewestInSolid) return {};

  HashMap<PairedIndex> numbers(skeleton.tree.size() + births.size());
  for (const Link link : skeleton.tree) numbers.at(paired(link.high, link.low), kNone);
  for (Vertex birth = 0; birth < births.size(); ++birth) {
    numbers.at(paired(births[birth].high, births[birth].low), birth);
  }
  std::vector<Padded<FillingSearch>> searches(pool.threads(), {{neighbours, numbers, field, pool}});
  std::vector<Padded<double>> covered(pool.threads(), {limit});
  pool.for_each(tree.count(), 128, [&](Vertex vertex, std::size_t thread) {
    double& least = covered[thread].value;
    least = std::min(least, searches[thread].value.add_edges_of(vertex, limit));
  });
  release(numbers);
  EarlyDeaths early{std::ranges::min(covered, {}, &Padded<double>::value).value, {}};
  Array<Filling> fillings;
  for (const auto& [search] : searches) search.hand_over(fillings);
  std::erase_if(fillings, [&](const Filling& each) { return each.edge.key > early.settled; });
  std::ranges::stable_sort(fillings, tree.order(), &Filling::edge);

  early.cochains.resize(count_to(births, early.settled));
  for (Vertex birth = 0; birth < early.cochains.size(); ++birth)
    early.cochains[birth].position = births[birth];
  morse::Relations relations(early.cochains.size(), field, pool);
  for (const auto& [edge, sum] : fillings) {
    pool.checkpoint();
    if (const Vertex dead = relations.impose(sum); dead != kNone)
      early.cochains[dead].position = edge;
  }
  for (Vertex birth = 0; birth < early.cochains.size(); ++birth) {
    for (const auto [alive, value] : relations.in_living(birth)) {
      early.cochains[alive].terms.push_back({births[birth].low, births[birth].high, value});
    }
  }
  return early;
}

}  // namespace dory::loops
