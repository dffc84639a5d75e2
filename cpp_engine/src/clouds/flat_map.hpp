// A hash table with open addressing, for keys of 64 bits.
#pragma once

#include <bit>

#include "support/indexing.hpp"
#include "support/memory.hpp"

namespace dory::clouds {

template <class Value>
class FlatMap {
 public:
  FlatMap() { reset(kSmall); }

  std::size_t size() const { return size_; }

  void clear() {
    if (size_ > 0) reset(kSmall);
  }

  const Value* find(PairedIndex key) const {
    const Slot& slot = slots_[place_of(key)];
    return slot.key == key ? &slot.value : nullptr;
  }

  // The key's value, which is `fresh` if it had none. It is valid until the next call.
  Value& at(PairedIndex key, Value fresh) {
    std::size_t place = place_of(key);
    if (slots_[place].key == key) return slots_[place].value;
    if (2 * ++size_ > slots_.size()) {
      grow();
      place = place_of(key);
    }
    slots_[place] = {key, fresh};
    return slots_[place].value;
  }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Slot& slot : slots_) {
      if (slot.key != kNoSimplex) visit(slot.key, slot.value);
    }
  }

 private:
  static constexpr std::size_t kSmall = 128;

  struct Slot {
    PairedIndex key;
    Value value;
  };

  std::size_t place_of(PairedIndex key) const {
    std::size_t place = key * 0x9e3779b97f4a7c15 >> shift_;
    while (slots_[place].key != key && slots_[place].key != kNoSimplex) {
      place = (place + 1) & (slots_.size() - 1);
    }
    return place;
  }

  void reset(std::size_t slots) {
    slots_.assign(slots, Slot{kNoSimplex, {}});
    shift_ = 64 - std::countr_zero(slots);
    size_ = 0;
  }

  void grow() {
    const Array<Slot> old = slots_;
    const std::size_t size = size_;
    reset(old.size() * (old.size() < 1 << 14 ? 4 : 2));
    for (const Slot& slot : old) {
      if (slot.key != kNoSimplex) slots_[place_of(slot.key)] = slot;
    }
    size_ = size;
  }

  Array<Slot> slots_;
  std::size_t size_ = 0;
  int shift_ = 0;
};

}  // namespace dory::clouds
