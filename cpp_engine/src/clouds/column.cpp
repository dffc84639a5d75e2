#include "clouds/column.hpp"

#include <cmath>

namespace dory::clouds {
namespace {

// How far past the column's position a search looks, as a factor of the square. Most columns end
// soon, and never read most of the triangles that a wide search would find.
constexpr double kFirstReach = 1.2, kLaterReach = 1.4;

bool is_later(const Link& first, const Link& second) { return second < first; }

void push_link(Array<Link>& heap, Link link) {
  heap.push_back(link);
  std::ranges::push_heap(heap, is_later);
}

Link pop_link(Array<Link>& heap) {
  std::ranges::pop_heap(heap, is_later);
  const Link link = heap.back();
  heap.pop_back();
  return link;
}

bool names_seed(const Term& term) { return term.high == kSeed; }

}  // namespace

Column::Column(const Neighbours& neighbours, const Seeds& seeds, Field field, const Pool& pool)
    : neighbours_(neighbours),
      seeds_(seeds),
      field_(field),
      pool_(pool),
      coefficients_(neighbours.tree().count(), 0) {}

void Column::resume(const Cochain& cochain, double limit, Patience patience) {
  limit_ = limit;
  patience_ = patience;
  work_ = 0;
  terms_ = cochain.terms;
  position_ = cochain.position;
  apex_is_cancelled_ = false;
  pass_over();
  events_.clear();
  unmeasured_.clear();
  chains_.clear();
  entries_.clear();
  free_entry_ = kNone;
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (!names_seed(terms_[term])) fetch(term, position_.square);
  }
  if (std::ranges::none_of(terms_, names_seed)) return;
  of_seeds_.emplace(seeds_, terms_, field_, pool_);
  fetch_of_seeds(position_.square);
}

bool Column::is_cocycle_at(Link link) {
  while (!has_front() && has_event()) take_next_event();
  return front_.empty() || link < position_;
}

Column::Outcome Column::advance() {
  for (;;) {
    if (!has_front()) {
      if (!has_event()) return Outcome::empty;
      take_next_event();
    } else if (apex_is_cancelled_) {
      return Outcome::pivot;
    } else if (work_ > patience_.work && work_ > patience_.work_per_edge * terms_.size()) {
      return Outcome::set_aside;
    } else {
      cancel_apex();
    }
  }
}

Cofacet Column::pivot() const {
  const Vertex third = std::ranges::min(front_);
  return {position_, third, coefficients_[third]};
}

void Column::add(const Cochain& other, std::uint32_t factor) {
  const std::size_t first = terms_.size();
  for (const auto [low, high, coefficient] : other.terms) {
    terms_.push_back({low, high, field_.multiply(coefficient, factor)});
  }
  if (std::ranges::any_of(other.terms, names_seed)) {
    // The seeds' triangles are found for their sum, so those that were found are of no use.
    const std::size_t work = work_;
    resume(cochain(), limit_, patience_);
    work_ += work;
    return;
  }
  for (std::size_t term = first; term < terms_.size(); ++term) fetch(term, position_.square);
}

void Column::pass_over() {
  for (const Vertex third : front_) coefficients_[third] = 0;
  front_.clear();
}

Cochain Column::cochain() const {
  Cochain cochain{terms_, position_};
  consolidate(cochain.terms, field_);
  return cochain;
}

Window Column::window_from(double from) const {
  const double sure = std::max(from, position_.square);
  const double factor = from > position_.square ? kLaterReach : kFirstReach;
  // An edge of length zero has no scale to go by.
  return {from, sure, sure == 0 ? limit_ : std::min(limit_, factor * sure),
          from > position_.square};
}

void Column::fetch(std::size_t term, double from) {
  const Edge edge{terms_[term].low, terms_[term].high};
  // A triangle is as long as the edge itself, however near its third vertex is.
  const bool is_short = neighbours_.screen() && neighbours_.screen()->is_below(edge, from);
  const Link link{is_short ? 0 : neighbours_.tree().square(edge.low, edge.high), edge.high,
                  edge.low};
  Window window = window_from(from);
  if (link.square >= from) window.from = 0;
  neighbours_.find_thirds(edge, window, thirds_);
  push_thirds(term, link);
  // An edge counts once, however many searches it takes.
  if (from == position_.square) work_ += thirds_.behind;
}

void Column::push_thirds(std::size_t term, Link edge) {
  pool_.checkpoint();
  const std::uint32_t coefficient = terms_[term].coefficient;
  for (const Third& third : thirds_.found) push(cofacet_of(edge, third, coefficient, field_));
  // A screen gives whole levels, and one level may hold a whole cluster.
  if (neighbours_.screen()) work_ += thirds_.found.size() / 2;
  if (thirds_.covered < limit_)
    push_link(events_, {thirds_.covered, kFetch, static_cast<Vertex>(term)});
}

void Column::fetch_of_seeds(double from) {
  const double covered = of_seeds_->find(from, limit_, found_);
  for (const Cofacet& cofacet : found_) push(cofacet);
  work_ += found_.size();
  if (covered < limit_) push_link(events_, {covered, kFetch, kOfSeeds});
}

void Column::push(const Cofacet& cofacet) {
  if (!(position_ < cofacet.link)) {
    if (cofacet.link == position_) add_to_front(cofacet.third, cofacet.coefficient);
    return;
  }
  std::uint32_t& chain = chains_.at(paired(cofacet.link.high, cofacet.link.low), kNone);
  if (chain == kNone) push_link(neighbours_.screen() ? unmeasured_ : events_, cofacet.link);
  const Entry entry{cofacet.third, cofacet.coefficient, chain};
  if (free_entry_ == kNone) {
    if (entries_.size() >= kNone) throw TooLarge("a loop has too many triangles round it");
    chain = static_cast<std::uint32_t>(entries_.size());
    entries_.push_back(entry);
  } else {
    chain = std::exchange(free_entry_, entries_[free_entry_].next);
    entries_[chain] = entry;
  }
}

void Column::add_to_front(Vertex third, std::uint32_t coefficient) {
  std::uint16_t& sum = coefficients_[third];
  if (sum == 0) front_.push_back(third);
  sum = static_cast<std::uint16_t>(field_.add(sum, coefficient));
}

bool Column::has_front() {
  std::erase_if(front_, [&](Vertex third) { return coefficients_[third] == 0; });
  return !front_.empty();
}

// An edge is measured only once it may be the next, which most never are.
bool Column::has_event() {
  while (!unmeasured_.empty() && (events_.empty() || !(events_[0] < unmeasured_[0]))) {
    pool_.charge(neighbours_.tree().axes() / 2);
    const Link bound = pop_link(unmeasured_);
    const Link link = neighbours_.tree().link(bound.low, bound.high);
    if (link.square <= limit_) push_link(events_, link);
  }
  return !events_.empty();
}

void Column::take_next_event() {
  const Link event = pop_link(events_);
  if (event.high == kFetch) {
    const double from = std::nextafter(event.square, kNever.square);
    return event.low == kOfSeeds ? fetch_of_seeds(from) : fetch(event.low, from);
  }
  position_ = event;
  apex_is_cancelled_ = false;
  for (std::uint32_t index = *chains_.find(paired(event.high, event.low)); index != kNone;) {
    Entry& entry = entries_[index];
    add_to_front(entry.third, entry.coefficient);
    index = std::exchange(entry.next, std::exchange(free_entry_, index));
  }
}

// Gives the edge the value that its apex asks for. One search finds the apex and the cofacets.
void Column::cancel_apex() {
  apex_is_cancelled_ = true;
  const Edge edge{position_.low, position_.high};
  Window window = window_from(position_.square);
  window.from = 0;
  neighbours_.find_thirds(edge, window, thirds_);
  Link apex = kNever;
  for (const Third& third : thirds_.found) {
    if (third.is_in_lune(position_)) apex = std::min(apex, {third.reach(), third.vertex, 0});
  }
  if (coefficients_[apex.high] == 0) return;
  terms_.push_back({edge.low, edge.high, coefficients_[apex.high]});
  push_thirds(terms_.size() - 1, position_);
  work_ += thirds_.behind;
}

}  // namespace dory::clouds
