#include "loops/loops.hpp"

#include <cmath>

#include "edges/numbering.hpp"
#include "loops/spreader.hpp"

namespace dory::loops {
namespace {

Array<Vertex> seeds_in(const std::vector<Start>& starts, Array<Vertex> seeds = {}) {
  for (const Start& start : starts) {
    for (const EdgeValue term : start.terms) seeds.push_back(term.low);
  }
  std::ranges::sort(seeds);
  seeds.erase(std::unique(seeds.begin(), seeds.end()), seeds.end());
  return seeds;
}

}  // namespace

Loops::Loops(const Neighbours& neighbours, const Skeleton& skeleton, double limit, Field field,
             EarlyDeaths early, plan::Forecast& forecast, Pool& pool)
    : cloud_(neighbours.tree()),
      skeleton_(skeleton),
      limit_(limit),
      field_(field),
      forced_(plan::kForcedCells),
      settled_(early.settled),
      forecast_(forecast),
      pool_(pool),
      windings_(find_windings(cloud_, skeleton, limit, field, pool)),
      partition_(neighbours),
      reducer_(neighbours, skeleton.births, seeds_, limit, field, pool) {
  Allowance allowance =
      forced_ ? Allowance{0, 0} : Allowance{plan::kLargestColumn, plan::kFewPerEdge};
  if (neighbours.screen() && !cloud_.is_plain()) allowance.work = plan::kLargestScreenedColumn;
  set_aside_ = reducer_.start_from(std::move(early));
  for (const OnBirths& winding : windings_) {
    DORY_INVARIANT(death(winding[0].low) == kNever ||
                   std::ranges::binary_search(set_aside_, winding[0].low));
    reducer_.replace(winding[0].low, {{}, kNever});
    std::erase(set_aside_, winding[0].low);
  }
  if (!forced_) set_aside_ = reducer_.reduce(std::move(set_aside_), allowance);
  // Of the subsamples so far, as a size of columns. A screen makes edges cheap, while even the
  // first cells have to be cut by their coordinates.
  std::size_t cost = neighbours.screen() ? cloud_.count() * cloud_.axes() : 0;
  while (!set_aside_.empty()) {
    for (const Vertex column : set_aside_) forecast_.set_alive_at(death(column).key, pool_);
    // Spend as much on going on without seeds as the subsamples have cost.
    if (!forced_ && cost / set_aside_.size() >= 2 * allowance.work) {
      allowance.work = cost / set_aside_.size();
      set_aside_ = reducer_.reduce(std::move(set_aside_), allowance);
    }
    const std::size_t before = pool.spent();
    if (set_aside_.empty() || !next_subsample()) break;
    const std::size_t unit = seed_columns() ? plan::kSizeWork : plan::kSeedlessSizeWork;
    cost += (pool.spent() - before) / unit;
  }
  reducer_.reduce(std::move(set_aside_), {});
}

// Refines the cells until they are half as many again, or a third as wide. The first time, a step
// that shrinks them so much has parted clusters. False once they are too many to pay.
bool Loops::next_subsample() {
  const std::size_t most = forced_ ? forced_ : cloud_.count() - cloud_.count() / 64;
  const std::size_t before = partition_.cells().size();
  // A seed that proves too coarse costs more in a larger cloud.
  const std::size_t fewest = forced_ ? 4 : std::clamp<std::size_t>(cloud_.count() / 500, 16, 200);
  const std::size_t enough = std::max(before + before / 2, fewest);
  double narrow = subsamples_.empty() ? 0 : partition_.radius() / 3;
  while (partition_.cells().size() < enough && partition_.radius() > narrow) {
    const double radius = partition_.radius();
    if (subsamples_.empty() && partition_.cells().size() >= 3) narrow = radius / 3;
    partition_.refine(radius * 0.8, pool_);
    if (partition_.radius() == radius) return false;
  }
  if (partition_.radius() == 0 || partition_.cells().size() > most) return false;
  return subsamples_.emplace_back(partition_, pool_).radius() < kLargestKey;
}

// Whether a cocycle of the subsample stands for many edges, and lives long for the cells it is on.
bool Loops::is_worth_a_seed(const Cochain& cochain, double life) const {
  const Subsample& subsample = subsamples_.back();
  double widest = 0;
  std::size_t edges = 0;
  for (const auto [a, b, coefficient] : cochain.terms) {
    widest = std::max({widest, subsample.radius(a), subsample.radius(b)});
    edges += subsample.members(a).size() * subsample.members(b).size();
  }
  // Among many axes a cell reaches far less than its radius in any one direction.
  const double reach = widest / std::pow(cloud_.is_matrix() ? 4 : cloud_.axes(), 0.75);
  return forced_ || (life >= plan::kLongBar * reach && edges >= 4 * cochain.terms.size() + 100);
}

// Solves the newest subsample, but for the loops that coarser seeds already stand for. Returns the
// new seeds.
Array<Vertex> Loops::find_seeds(const Skeleton& skeleton, double limit) {
  const Subsample& subsample = subsamples_.back();
  Reducer coarse(subsample.neighbours(), skeleton.births, seeds_, limit, field_, pool_);
  Array<Vertex> vertex_of(subsample.tree().count());
  for (Vertex cell = 0; cell < vertex_of.size(); ++cell)
    vertex_of[cell] = subsample.members(cell)[0];
  Array<Vertex> born = coarse.start_from({});
  // A seed whose columns all died soon may hide another loop than its own.
  Array<Vertex> proven = in_use_;
  std::erase_if(proven, [&](Vertex seed) {
    return seeds_[seed].lasted < seeds_[seed].death / 2 ||
           seeds_[seed].life < plan::kDearBar * subsample.radius();
  });
  const auto windings = find_windings(subsample.tree(), skeleton, limit, field_, pool_);
  for (const OnBirths& winding : windings) born[winding[0].low] = kNone;
  for (const Start& start :
       find_starts(seeds_, proven, skeleton, vertex_of, windings, field_, pool_)) {
    born[start.birth] = kNone;
  }
  // A column is only ever added to older ones, so those far older than any set aside are not
  // needed.
  const double oldest =
      cloud_.length(skeleton_.births[std::ranges::min(set_aside_)].key) - 4 * subsample.radius();
  std::erase_if(born, [&](Vertex column) {
    return column == kNone || cloud_.length(skeleton.births[column].key) < oldest;
  });
  const Array<Vertex> unfinished = coarse.reduce(born, {plan::kLargestCoarseColumn, 0});
  std::erase_if(born, [&](Vertex column) { return std::ranges::count(unfinished, column) > 0; });

  Array<Vertex> fresh;
  const double latest = cloud_.length(limit);
  for (const Vertex column : born) {
    const Cochain& cochain = coarse.cochain(column);
    const double birth = cloud_.length(skeleton.births[column].key);
    const double death = std::min(cloud_.length(cochain.position.key), latest);
    if (!is_worth_a_seed(cochain, death - birth)) continue;
    fresh.push_back(static_cast<Vertex>(seeds_.size()));
    seeds_.push_back({&subsample, cochain, death});
  }
  return fresh;
}

// What a column has so far, as values on the pairs of the newest cells.
Array<EdgeValue> Loops::on_cells(Vertex column, double limit) const {
  const Subsample& subsample = subsamples_.back();
  Array<EdgeValue> sum;
  const auto add = [&](Vertex a, Vertex b, Coefficient value) {
    if (subsample.tree().key(a, b) <= limit) sum.push_back(value_along(a, b, value, field_));
  };
  HashMap<PairedIndex> seen;
  for (const auto [low, high, value] : reducer_.cochain(column).terms) {
    if (high == kSeed) {
      seeds_[low].for_each_value(subsample, [&](Vertex a, Vertex b, Coefficient own) {
        add(a, b, field_.multiply(value, own));
      });
      continue;
    }
    const Vertex a = subsample.cell_of(low), b = subsample.cell_of(high);
    if (a != b && seen.at(paired(std::min(a, b), std::max(a, b)), 0)++ == 0) add(a, b, value);
  }
  tidy(sum, field_);
  return sum;
}

// A loop among far clusters may die so soon that the subsample lacks it, and yet hold most edges
// between two of them. Its own column then shows the pairs of cells for a seed.
void Loops::add_own_seeds(double limit, Array<Vertex>& fresh) {
  const Subsample& subsample = subsamples_.back();
  Column coarse(subsample.neighbours(), seeds_, field_, pool_);
  for (const Vertex column : set_aside_) {
    const double birth = cloud_.length(skeleton_.births[column].key);
    if (birth < plan::kFarBirth * subsample.radius()) continue;
    Array<EdgeValue> terms = on_cells(column, limit);
    coarse.resume({terms, kUnchecked}, 0, limit, {});
    const double last = coarse.is_cocycle_at(kNever) ? limit : coarse.cochain().position.key;
    fresh.push_back(static_cast<Vertex>(seeds_.size()));
    // At kNever it is not carried on, which in the subsample's order could undo it.
    seeds_.push_back({&subsample, {std::move(terms), kNever}, cloud_.length(last)});
  }
}

// Returns whether the newest subsample gave a seed that was worth a try.
bool Loops::seed_columns() {
  const Subsample& subsample = subsamples_.back();
  const double reach = cloud_.length(limit_) + 2 * subsample.radius();
  const double limit =
      std::min(cloud_.key_at(reach), windings_.empty() ? kLargestKey : winding_limit(cloud_));
  const Skeleton skeleton = find_skeleton(subsample.neighbours(), limit, pool_);
  Array<Vertex> fresh = find_seeds(skeleton, limit);
  add_own_seeds(limit, fresh);

  // Only those that would start a column are carried on.
  Array<Vertex> needed = fresh.empty() ? fresh : seeds_in(starts_of_set_aside(fresh));
  std::erase_if(needed, [&](Vertex seed) { return seed < fresh.front(); });
  for (const Vertex seed : needed) {
    const double alive = std::max(0.0, seeds_[seed].death - subsample.radius());
    forecast_.expect(forecast_.edges_to(cloud_.key_at(alive)), pool_);
  }
  pool_.run(needed.size(), [&](std::size_t index, std::size_t) {
    Seed& seed = seeds_[needed[index]];
    if (seed.cochain.position == kNever) return;
    const double last = cloud_.key_at(seed.death + plan::kCarried * subsample.radius());
    seed.cochain.terms =
        Spreader(subsample.neighbours(), seed.cochain, std::min(limit, last), field_, pool_)
            .past_death();
  });
  try_starts(starts_of_set_aside(needed));
  return !needed.empty();
}

// New starts for the columns that are set aside, and any start that is known to outlive its column.
// That column may have a pivot, but only until a younger one comes for it.
std::vector<Start> Loops::starts_of_set_aside(std::span<const Vertex> fresh) {
  Array<Vertex> seeds = in_use_;
  seeds.insert(seeds.end(), fresh.begin(), fresh.end());
  std::ranges::sort(set_aside_);
  std::vector<Start> starts = find_starts(seeds_, seeds, skeleton_, natural_order(cloud_.count()),
                                          windings_, field_, pool_);
  std::erase_if(starts, [&](const Start& start) {
    const double reached = cloud_.length(death(start.birth).key);
    const auto outlives = [&](EdgeValue term) { return seeds_[term.low].likely_alive() > reached; };
    const bool is_new = !fresh.empty() && start.terms.back().low >= fresh.front();
    return !(is_new && std::ranges::binary_search(set_aside_, start.birth)) &&
           !std::ranges::all_of(start.terms, outlives);
  });
  return starts;
}

// A seed that needs many edges to mend it was too coarse. It is dropped, so that the next subsample
// finds its loop again.
void Loops::try_starts(std::vector<Start> starts) {
  Array<Vertex> seeded;
  std::vector<Cochain> earlier;
  for (const Start& start : starts) {
    earlier.push_back(reducer_.replace(start.birth, {start.terms, kUnchecked}));
    seeded.push_back(start.birth);
  }
  std::ranges::sort(seeded);
  std::erase_if(set_aside_,
                [&](Vertex column) { return std::ranges::binary_search(seeded, column); });
  const std::size_t share = plan::kMendedPerPoint * cloud_.count() / (seeded.size() + 1);
  Array<Vertex> failed = reducer_.reduce(
      seeded, forced_ ? Allowance{} : Allowance{plan::kLargestColumn + share, plan::kFewPerEdge});
  set_aside_.insert(set_aside_.end(), failed.begin(), failed.end());

  std::ranges::sort(failed);
  for (std::size_t index = 0; index < starts.size(); ++index) {
    const Vertex column = starts[index].birth;
    if (!std::ranges::binary_search(failed, column)) {
      for (const EdgeValue term : starts[index].terms) {
        Seed& seed = seeds_[term.low];
        const double end = std::min(seed.death, cloud_.length(death(column).key));
        seed.lasted = std::max(seed.lasted, end);
        seed.life = std::max(seed.life, end - cloud_.length(skeleton_.births[column].key));
      }
      continue;
    }
    starts[index].terms.clear();
    const Link reached = death(column);
    if (reached.key <= settled_ || cloud_.precedes(reached, earlier[index].position)) {
      reducer_.replace(column, std::move(earlier[index]));
    }
  }
  in_use_ = seeds_in(starts, std::move(in_use_));
}

std::vector<Cochain> Loops::cocycles(std::span<const Vertex> births) const {
  Array<Vertex> chosen;
  for (const Vertex birth : births) {
    for (const EdgeValue term : reducer_.cochain(birth).terms) {
      if (term.high == kSeed) chosen.push_back(term.low);
    }
  }
  std::ranges::sort(chosen);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  const std::vector<OnBirths> sums =
      sums_round_loops(seeds_, chosen, skeleton_, natural_order(cloud_.count()), field_, pool_);

  // No single edge of a column is in the spanning forest, so all are zero there.
  std::vector<Cochain> cocycles(births.size());
  pool_.run(births.size(), [&](std::size_t index, std::size_t) {
    cocycles[index].position = skeleton_.births[births[index]];
    OnBirths& cocycle = cocycles[index].terms;
    for (const EdgeValue term : reducer_.cochain(births[index]).terms) {
      if (term.high == kSeed) {
        const auto place = std::ranges::lower_bound(chosen, term.low) - chosen.begin();
        add_multiple(cocycle, sums[place], term.coefficient, field_);
        continue;
      }
      const Link link = cloud_.link(term.low, term.high);
      const auto found = std::ranges::lower_bound(skeleton_.births, link, cloud_.order());
      if (found == skeleton_.births.end() || *found != link) continue;
      cocycle.push_back(
          {static_cast<Vertex>(found - skeleton_.births.begin()), 0, term.coefficient});
    }
    tidy(cocycle, field_);
    clear_windings(cocycle, windings_, births[index], field_);
    for (const OnBirths& winding : windings_) {
      if (winding[0].low == births[index]) cocycle = winding;
    }
    DORY_INVARIANT(!cocycle.empty() && cocycle[0].low == births[index]);
    for (EdgeValue& term : cocycle) {
      term = {skeleton_.births[term.low].low, skeleton_.births[term.low].high, term.coefficient};
    }
  });
  return cocycles;
}

}  // namespace dory::loops
