#include "loops/column.hpp"

namespace dory::loops {
namespace {

bool names_seed(const EdgeValue& term) { return term.high == kSeed; }

}  // namespace

Column::Column(const Neighbours& neighbours, const Seeds& seeds, Field field, Pool& pool)
    : neighbours_(neighbours),
      space_(neighbours.tree()),
      seeds_(seeds),
      field_(field),
      pool_(pool),
      coefficients_(neighbours.tree().count(), 0) {}

void Column::resume(const Cochain& cochain, double born, double limit, Allowance allowance) {
  born_ = born;
  limit_ = limit;
  allowance_ = allowance;
  work_ = 0;
  terms_ = cochain.terms;
  position_ = cochain.position;
  apex_is_cancelled_ = false;
  for (const Vertex third : front_) coefficients_[third] = 0;
  front_.clear();
  events_.clear();
  unmeasured_.clear();
  chains_.clear();
  entries_.clear();
  free_entry_ = kNone;
  for (std::size_t term = 0; term < terms_.size(); ++term) {
    if (!names_seed(terms_[term])) fetch(term, position_.key);
  }
  of_seeds_.reset();
  found_.clear();
  if (std::ranges::none_of(terms_, names_seed)) return;
  of_seeds_.emplace(seeds_, terms_, position_, limit_, field_, pool_);
  fetch_of_seeds();
}

bool Column::is_cocycle_at(Link link) {
  while (!has_front() && has_event()) take_next_event();
  return front_.empty() || space_.precedes(link, position_);
}

Column::Outcome Column::advance() {
  for (;;) {
    if (!has_front()) {
      if (!has_event()) return Outcome::empty;
      take_next_event();
    } else if (apex_is_cancelled_) {
      return Outcome::pivot;
    } else if (allowance_.is_passed(work_, is_young() ? terms_.size() : 0)) {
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
    resume(cochain(), born_, limit_, allowance_);
    work_ += work;
    return;
  }
  for (std::size_t term = first; term < terms_.size(); ++term) fetch(term, position_.key);
}

Cochain Column::cochain() const {
  Cochain cochain{terms_, position_};
  tidy(cochain.terms, field_);
  return cochain;
}

Window Column::window_from(double from, double sure) const {
  const double factor =
      space_.key_at(from > position_.key ? *plan::kLaterReach : *plan::kFirstReach);
  // An edge of length zero has no scale to go by.
  const double most = sure == 0 ? limit_ : std::min(limit_, factor * sure);
  return {from, sure, most, from > position_.key};
}

void Column::fetch(std::size_t term, double from) {
  const Edge edge{terms_[term].low, terms_[term].high};
  // A triangle is as long as the edge itself, however near its third vertex is.
  const bool is_short = neighbours_.screen() && neighbours_.screen()->is_below(edge, from);
  const Link link{is_short ? 0 : space_.key(edge.low, edge.high), edge.high, edge.low};
  // A column that starts from early deaths has edges that are still to come.
  Window window = window_from(from, std::max({from, position_.key, link.key}));
  if (link.key >= from) window.from = 0;
  neighbours_.find_thirds(edge, window, thirds_);
  // An edge counts once, however many searches it takes.
  if (from == position_.key) work_ += thirds_.behind;
  push_thirds(term, link);
}

void Column::push_thirds(std::size_t term, Link edge) {
  pool_.checkpoint();
  const std::uint32_t coefficient = terms_[term].coefficient;
  for (const Third& third : thirds_.found)
    push(cofacet_of(edge, third, coefficient, field_, space_));
  // A screen gives whole levels, and one level may hold a whole cluster.
  if (neighbours_.screen()) work_ += thirds_.found.size() / 2;
  if (thirds_.covered < limit_)
    push_link(events_, {thirds_.covered, kFetch, static_cast<Vertex>(term)});
}

void Column::fetch_of_seeds() {
  // Even the best seed takes one search that finds triangles.
  const bool is_repeated = !found_.empty();
  const std::size_t work = of_seeds_->find_next(found_);
  if (is_repeated) work_ += plan::size_of_search(space_, work);
  for (const Cofacet& cofacet : found_) push(cofacet);
  work_ += found_.size();
}

void Column::push(const Cofacet& cofacet) {
  if (!space_.precedes(position_, cofacet.link)) {
    if (cofacet.link == position_) add_to_front(cofacet.third, cofacet.coefficient);
    return;
  }
  const std::size_t known = chains_.size();
  std::uint32_t& chain = chains_.at(paired(cofacet.link.high, cofacet.link.low), kNone);
  if (chains_.size() > known) push_link(neighbours_.screen() ? unmeasured_ : events_, cofacet.link);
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

void Column::push_link(Array<Link>& heap, Link link) const {
  heap.push_back(link);
  std::ranges::push_heap(heap, [this](Link a, Link b) { return space_.precedes(b, a); });
}

Link Column::pop_link(Array<Link>& heap) const {
  std::ranges::pop_heap(heap, [this](Link a, Link b) { return space_.precedes(b, a); });
  const Link link = heap.back();
  heap.pop_back();
  return link;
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

// An edge is measured, and the seeds are searched on, only once that may give the next event.
bool Column::has_event() {
  for (;;) {
    const Link next = events_.empty() ? kNever : events_[0];
    if (!unmeasured_.empty() && unmeasured_[0].key <= next.key) {
      // The next few will mostly be needed too.
      Link some[4], *end = some;
      while (end != std::end(some) && !unmeasured_.empty()) *end++ = pop_link(unmeasured_);
      pool_.charge(2 * space_.key_work());
      space_.fill_keys({some, end});
      for (const Link link : std::span(some, end)) {
        if (link.key <= limit_) push_link(events_, link);
      }
    } else if (of_seeds_ && space_.precedes(of_seeds_->covered(), next)) {
      fetch_of_seeds();
    } else {
      return !events_.empty();
    }
  }
}

void Column::take_next_event() {
  const Link event = pop_link(events_);
  if (event.high == kFetch) return fetch(event.low, std::nextafter(event.key, kNever.key));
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
  Window window = window_from(0, position_.key);
  neighbours_.find_thirds(edge, window, thirds_);
  Link apex = kNever;
  for (const Third& third : thirds_.found) {
    if (third.is_in_lune(position_, space_))
      apex = std::min(apex, {third.reach(), third.vertex, 0});
  }
  DORY_INVARIANT(apex != kNever);  // A triangle's third vertex is in its longest edge's lune.
  if (coefficients_[apex.high] == 0) return;
  terms_.push_back({edge.low, edge.high, coefficients_[apex.high]});
  work_ += thirds_.behind;
  push_thirds(terms_.size() - 1, position_);
}

}  // namespace dory::loops
