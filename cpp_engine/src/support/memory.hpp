// Arrays that count against a limit, so that a job too large fails with a message.
#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace dory {

namespace memory {

// The most that all arrays in the process may hold before this thread is refused another.
std::size_t ceiling();

// Sets this thread's ceiling for as long as it lives.
class ScopedCeiling {
 public:
  explicit ScopedCeiling(std::size_t bytes);
  ScopedCeiling(const ScopedCeiling&) = delete;
  ~ScopedCeiling();

 private:
  std::size_t earlier_;
};

std::size_t in_use();

bool fits(std::size_t bytes);

std::string in_units(std::size_t bytes);  // Such as "1.5 GB".

// Throws TooLarge, naming `what`, unless this many more bytes fit.
void require(std::size_t bytes, const std::string& what);

inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");  // Without it GCC drops loops and calls that do nothing but prefetch.
}

// Gives the pages of part of an array back to the system. Its values are then unset.
void discard(std::span<std::byte> bytes);

// Spares most page faults on a large block from elsewhere that is yet to be written.
void prefer_huge_pages(void* block, std::size_t bytes);

void* allocate(std::size_t bytes);
void deallocate(void* block, std::size_t bytes) noexcept;

template <class T>
struct Allocator {
  using value_type = T;

  Allocator() = default;
  template <class U>
  Allocator(const Allocator<U>&) {}

  T* allocate(std::size_t count) { return static_cast<T*>(memory::allocate(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) { memory::deallocate(block, count * sizeof(T)); }

  // Left unset, so that the threads which fill an array are the first to touch its pages.
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }

  bool operator==(const Allocator&) const = default;
};

}  // namespace memory

// A vector whose elements start unset unless a value is given.
template <class T>
using Array = std::vector<T, memory::Allocator<T>>;

template <class T>
void release(T& value) {
  value = T();
}

}  // namespace dory
