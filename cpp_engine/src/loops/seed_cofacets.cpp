#include "loops/seed_cofacets.hpp"

#include <ranges>

namespace dory::loops {
namespace {

constexpr double kSlack = 1e-9;  // Far above the rounding of the cells' radii.

}  // namespace

SeedCofacets::SeedCofacets(const Seeds& seeds, std::span<const EdgeValue> terms, Link from,
                           double limit, Field field, Pool& pool)
    : seeds_(seeds),
      cloud_(seeds.front().subsample->cloud()),
      limit_(limit),
      field_(field),
      pool_(pool),
      sought_{from, false, kUnchecked, plan::kFirstTriangles},
      searches_(pool.threads(), {{*seeds.front().subsample, field, pool}}) {
  std::ranges::copy_if(terms, std::back_inserter(terms_),
                       [](EdgeValue term) { return term.high == kSeed; });
  tidy(terms_, field);
}

std::size_t SeedCofacets::find_next(Array<Cofacet>& found) {
  found.clear();
  work_ = 0;
  auto& [from, is_from_done, bound, wanted] = sought_;
  if (bound != kUnchecked) from = bound, is_from_done = true;
  const auto up_to = [&](double key) { sought_.bound = {std::min(key, limit_), kNone, kNone}; };
  if (terms_.empty()) return up_to(limit_), work_;
  if (listed_ < 0 || !cloud_.precedes(from, {cloud_.key_at(listed_), kNone, kNone})) {
    const auto alive = [&](EdgeValue term) { return seeds_[term.low].surely_alive(); };
    const Seed& first = seeds_[std::ranges::min(terms_, {}, alive).low];
    const double last_alive =
        std::nextafter(cloud_.key_at(std::max(0.0, first.surely_alive())), -1.0);
    if (from.key < last_alive) return up_to(last_alive), work_;
    const double step = std::max(first.subsample->radius(), first.death / 64);
    const double reached = cloud_.length(std::max(0.0, from.key));
    listed_ = std::max(first.death - step / 2, reached * 1.01 + step / 2);
    list_triples();
  }
  up_to(std::max(from.key, cloud_.key_at(listed_)));
  search_triples(found);
  for (auto& [search] : searches_) work_ += std::exchange(search.work, 0);
  if (found.size() >= wanted) wanted *= plan::kMoreTriangles;
  return work_;
}

// The triples of a wave all start from one bound, so the work does not depend on the threads.
void SeedCofacets::search_triples(Array<Cofacet>& found) {
  const auto is_in_reach = [&](const Triple& each) {
    return cloud_.key_at(each.least) <= sought_.bound.key;
  };
  std::vector<Padded<Haul>> hauls;
  Haul all{sought_};
  for (auto next = triples_.begin(); next != triples_.end() && is_in_reach(*next);) {
    const auto most = std::min<std::size_t>((next - triples_.begin()) / 4 + 2, plan::kLargestWave);
    const auto wave = std::span(next, triples_.end()) | std::views::take(most);
    hauls.assign(std::ranges::partition_point(wave, is_in_reach) - wave.begin(), {{sought_}});
    pool_.run(hauls.size(), [&](std::size_t index, std::size_t thread) {
      searches_[thread].value.search(*subsample_, wave[index], hauls[index].value);
    });
    for (const auto& [haul] : hauls) all.add(haul, cloud_);
    sought_.bound = all.bound;
    next += hauls.size();
  }
  found = std::move(all.found);
}

// Whether two cells, whose centres are this key apart, may have an edge within `listed_`.
bool SeedCofacets::may_touch(Vertex a, Vertex b, double key) const {
  const double reach = (listed_ + subsample_->radius(a) + subsample_->radius(b)) * (1 + kSlack);
  return key <= cloud_.key_at(reach);
}

// The sum of the seeds that may die by `listed_`, on the cells of the finest of them that may
// touch. Seeds that wind round one hole cancel here, before any triangle is found.
Array<EdgeValue> SeedCofacets::sum_on_cells() {
  Array<EdgeValue> dying;
  const Subsample* before = std::exchange(subsample_, nullptr);
  for (const EdgeValue term : terms_) {
    const Seed& seed = seeds_[term.low];
    if (seed.surely_alive() > listed_) continue;
    dying.push_back(term);
    if (!subsample_ || seed.subsample->tree().count() > subsample_->tree().count()) {
      subsample_ = seed.subsample;
    }
  }
  if (subsample_ != before) least_between_.clear();
  Array<EdgeValue> sum;
  for (const EdgeValue multiple : dying) {
    seeds_[multiple.low].for_each_value(*subsample_, [&](Vertex a, Vertex b, Coefficient value) {
      charge(4 + cloud_.axes());
      if (!may_touch(a, b, subsample_->tree().key(a, b))) return;
      sum.push_back(value_along(a, b, field_.multiply(multiple.coefficient, value), field_));
    });
  }
  charge(100 * sum.size());
  tidy(sum, field_);
  return sum;
}

void SeedCofacets::list_triples() {
  const Array<EdgeValue> sum = sum_on_cells();
  HashMap<PairedIndex, std::uint32_t> values;
  for (const EdgeValue term : sum) values.at(paired(term.low, term.high), term.coefficient);
  const auto value = [&](Vertex from, Vertex to) -> std::uint32_t {
    const std::uint32_t* known = values.find(paired(std::min(from, to), std::max(from, to)));
    return known == nullptr ? 0 : from < to ? *known : field_.negate(*known);
  };

  triples_.clear();
  Thirds thirds;
  const double reach = (listed_ + 2 * subsample_->radius()) * (1 + kSlack);
  const double most = cloud_.key_at(reach);
  for (const auto [a, b, coefficient] : sum) {
    pool_.checkpoint();
    subsample_->neighbours().find_thirds({a, b}, {0, most, most}, thirds);
    for (const auto [from_a, from_b, c] : thirds.found) {
      if (!may_touch(a, c, from_a) || !may_touch(b, c, from_b)) continue;
      const std::uint32_t onwards = value(b, c), back = value(c, a);
      const std::uint32_t round = field_.add(coefficient, field_.add(onwards, back));
      // Of a triple's pairs with a value, the first in the order of `sum` lists it.
      if (round == 0 || (back != 0 && c < b) || (onwards != 0 && c < a)) continue;
      double least = least_between(a, b);
      if (least <= listed_) least = std::max(least, least_between(a, c));
      if (least <= listed_) least = std::max(least, least_between(b, c));
      if (least <= listed_) triples_.push_back({{a, b, c}, round, least});
    }
  }
  std::ranges::stable_sort(triples_, {}, &Triple::least);
}

double SeedCofacets::least_between(Vertex a, Vertex b) {
  double& least = least_between_.at(paired(std::min(a, b), std::max(a, b)), -1);
  return least >= 0 ? least : least = searches_[0].value.least_between(*subsample_, a, b);
}

}  // namespace dory::loops
