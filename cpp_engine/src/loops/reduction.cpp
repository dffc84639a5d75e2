#include "loops/reduction.hpp"

namespace dory::loops {

Reducer::Reducer(const Neighbours& neighbours, const Array<Link>& births, const Seeds& seeds,
                 double limit, Field field, Pool& pool)
    : neighbours_(neighbours),
      births_(births),
      seeds_(seeds),
      limit_(limit),
      field_(field),
      pool_(pool),
      states_(births.size()),
      working_(pool.threads()) {}

Array<Vertex> Reducer::start_from(EarlyDeaths early) {
  settled_ = early.settled;
  Array<Vertex> left;
  for (Vertex column = 0; column < births_.size(); ++column) {
    const Link birth = births_[column];
    Cochain& cochain = states_[column].cochain;
    cochain = column < early.cochains.size() ? std::move(early.cochains[column])
                                             : Cochain{{{birth.low, birth.high, 1}}, birth};
    if (!cochain.terms.empty()) left.push_back(column);
  }
  return left;
}

Array<Vertex> Reducer::reduce(Array<Vertex> waiting, Allowance allowance) {
  Array<Vertex> set_aside, batch;
  const std::size_t total = waiting.size();
  std::ranges::make_heap(waiting);
  while (!waiting.empty()) {
    pool_.report(total - waiting.size(), total);
    // The youngest first. Columns of one batch cannot see each other, so it is a small share.
    const std::size_t size = std::clamp<std::size_t>(waiting.size() / 32, 8, 2048);
    for (batch.clear(); batch.size() < size && !waiting.empty(); waiting.pop_back()) {
      std::ranges::pop_heap(waiting);
      batch.push_back(waiting.back());
    }
    pool_.for_ranges(batch.size(), batch.size() / 64 + 1, [&](Range range, std::size_t thread) {
      for (std::size_t index = range.begin; index < range.end; ++index) {
        advance(batch[index], column_of(thread), allowance);
      }
    });
    for (const Vertex column : batch) {
      if (states_[column].third == kNone) {
        if (cochain(column).position != kNever) set_aside.push_back(column);
      } else if (const Vertex loser = claim(column); loser != kNone) {
        waiting.push_back(loser);
        std::ranges::push_heap(waiting);
      }
    }
  }
  return set_aside;
}

void Reducer::advance(Vertex column, Column& working, Allowance allowance) {
  State& state = states_[column];
  state.third = kNone;
  if (allowance.is_passed(state.size, state.cochain.terms.size())) return;
  working.resume(state.cochain, births_[column].key, limit_, allowance);
  if (state.cochain.position == kUnchecked && !working.is_cocycle_at(births_[column])) return;
  Column::Outcome outcome;
  while ((outcome = working.advance()) == Column::Outcome::pivot) {
    const Cofacet pivot = working.pivot();
    // Only a bad seed leads here, and the columns that died early kept nothing to mend it with.
    if (pivot.link.key <= settled_) {
      DORY_INVARIANT(std::ranges::count(state.cochain.terms, kSeed, &EdgeValue::high) > 0);
      state.cochain.position = kUnchecked;
      return;
    }
    const Vertex* owner = owners_.find({pivot.link.high, pivot.link.low, pivot.third});
    if (!owner || *owner == kNone || *owner < column) {
      state.third = pivot.third;
      state.coefficient = pivot.coefficient;
      break;
    }
    working.add(cochain(*owner), field_.cancelling(pivot.coefficient, states_[*owner].coefficient));
  }
  state.cochain = working.cochain();
  if (outcome == Column::Outcome::empty) state.cochain.position = kNever;
  const bool is_aside = outcome == Column::Outcome::set_aside;
  state.size = is_aside ? std::min<std::size_t>(working.known_size(), kNone) : 0;
}

Cochain Reducer::replace(Vertex column, Cochain cochain) {
  State& state = states_[column];
  if (state.third != kNone) owners_.at(state.pivot(), kNone) = kNone;
  state.third = kNone, state.size = 0;
  return std::exchange(state.cochain, std::move(cochain));
}

// The younger of two columns keeps a pivot. Returns the older, or kNone if there was no other.
Vertex Reducer::claim(Vertex column) {
  Vertex& owner = owners_.at(states_[column].pivot(), kNone);
  return owner != kNone && owner > column ? column : std::exchange(owner, column);
}

Column& Reducer::column_of(std::size_t thread) {
  std::optional<Column>& column = working_[thread].value;
  return column ? *column : column.emplace(neighbours_, seeds_, field_, pool_);
}

}  // namespace dory::loops
