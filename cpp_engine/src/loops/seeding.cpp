#include "loops/seeding.hpp"

#include <cmath>
#include <map>

#include "support/components.hpp"
#include "support/hash_map.hpp"

namespace dory::loops {
namespace {

// The seeds' values on the edges between vertices of a skeleton.
class SeedValues {
 public:
  SeedValues(const Seeds& seeds, std::span<const Vertex> chosen, std::span<const Vertex> vertex_of,
             Field field)
      : vertex_of_(vertex_of), field_(field) {
    for (Vertex place = 0; place < chosen.size(); ++place) {
      const Seed& seed = seeds[chosen[place]];
      HashMap<PairedIndex, std::uint32_t>& chains = chains_[seed.subsample];
      for (const EdgeValue term : seed.cochain.terms) {
        std::uint32_t& chain = chains.at(paired(term.low, term.high), kNone);
        entries_.push_back({place, term.coefficient, chain});
        chain = static_cast<std::uint32_t>(entries_.size() - 1);
      }
    }
  }

  // Calls visit(place among the chosen, value) for each that is not zero from `from` to `to`.
  template <class Visit>
  void operator()(Vertex from, Vertex to, const Visit& visit) const {
    for (const auto& [subsample, chains] : chains_) {
      const Vertex a = subsample->cell_of(vertex_of_[from]), b = subsample->cell_of(vertex_of_[to]);
      const std::uint32_t* chain =
          a == b ? nullptr : chains.find(paired(std::min(a, b), std::max(a, b)));
      for (std::uint32_t index = chain ? *chain : kNone; index != kNone;) {
        const auto [place, value, next] = entries_[index];
        visit(place, a < b ? value : field_.negate(value));
        index = next;
      }
    }
  }

 private:
  struct Entry {
    std::uint32_t place, value, next;
  };

  std::span<const Vertex> vertex_of_;
  Field field_;
  std::map<const Subsample*, HashMap<PairedIndex, std::uint32_t>> chains_;
  Array<Entry> entries_;
};

// The spanning forest, with every edge on which all cochains are zero shrunk to a point. So a loop
// is walked in as many steps as it has edges that count.
class ShrunkForest {
 public:
  template <class Values>
  ShrunkForest(const Array<Link>& tree, std::size_t count, const Values& values)
      : part_(count), steps_(count, Step{}) {
    Components parts(count);
    Array<Edge> darts;  // From `low` to `high`, in both directions.
    for (const Link link : tree) {
      bool counts = false;
      values(link.low, link.high, [&](Vertex, std::uint32_t) { counts = true; });
      if (counts) {
        darts.insert(darts.end(), {{link.low, link.high}, {link.high, link.low}});
      } else {
        parts.join({link.low, link.high});
      }
    }
    for (Vertex vertex = 0; vertex < count; ++vertex) part_[vertex] = parts.root(vertex);
    const auto source = [&](Edge dart) { return part_[dart.low]; };
    std::ranges::sort(darts, {}, source);
    for (const Edge start : darts) {
      if (steps_[source(start)].depth > 0) continue;
      steps_[source(start)].depth = 1;
      for (Array<Vertex> waiting{source(start)}; !waiting.empty();) {
        const Vertex parent = waiting.back();
        waiting.pop_back();
        for (const auto [near, far] : std::ranges::equal_range(darts, parent, {}, source)) {
          Step& child = steps_[part_[far]];
          if (child.depth > 0) continue;
          child = {far, near, steps_[parent].depth + 1, values_.size(), 0};
          values(far, near,
                 [&](Vertex place, std::uint32_t value) { values_.push_back({place, value}); });
          child.end = values_.size();
          waiting.push_back(part_[far]);
        }
      }
    }
  }

  // Calls visit(place, value, is backwards) along the forest's path between two vertices.
  template <class Visit>
  void for_each_value(Vertex from, Vertex to, const Visit& visit) const {
    for (from = part_[from], to = part_[to]; from != to;) {
      const bool backwards = steps_[to].depth > steps_[from].depth;
      Vertex& deeper = backwards ? to : from;
      const Step& step = steps_[deeper];
      for (std::size_t index = step.begin; index < step.end; ++index) {
        visit(values_[index].first, values_[index].second, backwards);
      }
      deeper = part_[step.to];
    }
  }

 private:
  // From a part towards its root, with its run of `values_`.
  struct Step {
    Vertex from = kNone, to = kNone, depth = 0;
    std::size_t begin = 0, end = 0;
  };

  Array<Vertex> part_;
  Array<Step> steps_;
  Array<std::pair<Vertex, std::uint32_t>> values_;
};

// The sums of `count` cochains round the loop of each birth. `values` is called as SeedValues is.
template <class Values>
std::vector<OnBirths> sums_of(const Values& values, std::size_t count, const Skeleton& skeleton,
                              std::size_t vertices, Field field, const Pool& pool) {
  std::vector<OnBirths> sums(count);
  if (count == 0) return sums;
  pool.charge(plan::kLoopSumWork * (vertices + skeleton.births.size()));
  const ShrunkForest forest(skeleton.tree, vertices, values);
  for (Vertex birth = 0; birth < skeleton.births.size(); ++birth) {
    pool.checkpoint(birth);
    const auto add = [&](Vertex place, std::uint32_t value, bool backwards = false) {
      OnBirths& sum = sums[place];
      if (sum.empty() || sum.back().low != birth) sum.push_back({birth, 0, 0});
      std::uint32_t& total = sum.back().coefficient;
      total = field.add(total, backwards ? field.negate(value) : value);
      if (total == 0) sum.pop_back();
    };
    const Link link = skeleton.births[birth];
    values(link.low, link.high, add);
    forest.for_each_value(link.high, link.low, add);
  }
  return sums;
}

}  // namespace

std::vector<OnBirths> sums_round_loops(const Seeds& seeds, std::span<const Vertex> chosen,
                                       const Skeleton& skeleton, std::span<const Vertex> vertex_of,
                                       Field field, Pool& pool) {
  const SeedValues values(seeds, chosen, vertex_of, field);
  return sums_of(values, chosen.size(), skeleton, vertex_of.size(), field, pool);
}

std::vector<Start> find_starts(const Seeds& seeds, Array<Vertex> chosen, const Skeleton& skeleton,
                               std::span<const Vertex> vertex_of,
                               const std::vector<OnBirths>& windings, Field field, Pool& pool) {
  std::ranges::stable_sort(chosen, std::greater(),
                           [&](Vertex seed) { return seeds[seed].likely_alive(); });
  std::vector<OnBirths> sums = sums_round_loops(seeds, chosen, skeleton, vertex_of, field, pool);
  std::vector<Start> starts;
  std::vector<const OnBirths*> sum_of_start;
  HashMap<PairedIndex, std::size_t> start_of_birth;
  for (std::size_t place = 0; place < chosen.size(); ++place) {
    const Seed& seed = seeds[chosen[place]];
    Array<EdgeValue> terms{{chosen[place], kSeed, 1}};
    clear_windings(sums[place], windings, kNone, field);
    for (OnBirths& sum = sums[place]; !sum.empty();) {
      pool.checkpoint();
      const Vertex birth = sum[0].low;
      if (seed.subsample->cloud().length(skeleton.births[birth].key) >= seed.death) break;
      const std::size_t owner = start_of_birth.at(birth, starts.size());
      if (owner == starts.size()) {
        starts.push_back({birth, std::move(terms)});
        sum_of_start.push_back(&sum);
        break;
      }
      const OnBirths& other = *sum_of_start[owner];
      const Coefficient factor = field.cancelling(sum[0].coefficient, other[0].coefficient);
      add_multiple(sum, other, factor, field);
      add_multiple(terms, starts[owner].terms, factor, field);
    }
  }
  return starts;
}

// How often an edge passes through a wall adds up to zero round any triangle of edges under a third
// of the shortest shift, so it is a cocycle up to there.
std::vector<OnBirths> find_windings(const PointTree& tree, const Skeleton& skeleton, double limit,
                                    Field field, const Pool& pool) {
  if (!tree.is_periodic() || limit > winding_limit(tree)) return {};
  const auto turns = [&](Vertex from, Vertex to, const auto& visit) {
    Vertex vector = 0;
    for (const std::int32_t count : tree.turns(from, to)) {
      const Coefficient value = field.flipped(field.reduce(std::abs(count)), count < 0);
      if (value != 0) visit(vector, value);
      ++vector;
    }
  };
  std::vector<OnBirths> windings;
  for (OnBirths& sum :
       sums_of(turns, tree.wrapped_vectors(), skeleton, tree.count(), field, pool)) {
    clear_windings(sum, windings, kNone, field);
    if (!sum.empty()) windings.push_back(std::move(sum));
    std::ranges::sort(windings, {}, [](const OnBirths& each) { return each[0].low; });
  }
  return windings;
}

double winding_limit(const Space& space) {
  return space.key_at(space.shortest_shift() / 3 * (1 - 1e-9));
}

void clear_windings(OnBirths& sum, const std::vector<OnBirths>& windings, Vertex end, Field field) {
  for (const OnBirths& winding : windings) {
    const Vertex first = winding[0].low;
    const auto found = std::ranges::lower_bound(sum, first, {}, &EdgeValue::low);
    if (first >= end || found == sum.end() || found->low != first) continue;
    add_multiple(sum, winding, field.cancelling(found->coefficient, winding[0].coefficient), field);
  }
}

}  // namespace dory::loops
