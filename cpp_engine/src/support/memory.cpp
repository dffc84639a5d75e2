#include "support/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <limits>

#include "dory/dory.hpp"

namespace dory::memory {
namespace {

std::atomic<std::size_t> bytes_in_use{0};
thread_local std::size_t thread_ceiling = std::numeric_limits<std::size_t>::max();

// Blocks from this size up are mapped, so that freeing one returns it to the system at once.
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kMapped = std::numeric_limits<std::size_t>::max();
#else
constexpr std::size_t kMapped = std::size_t{1} << 18;
#endif
constexpr std::size_t kHugePage = std::size_t{1} << 21;
constexpr std::size_t kGranule = std::size_t{1} << 16;  // A multiple of every page size.

std::size_t round_up(std::size_t value, std::size_t unit) {
  return (value + unit - 1) / unit * unit;
}

// Vector loads from a larger array then never straddle two cache lines.
std::align_val_t alignment_for(std::size_t bytes) {
  return std::align_val_t{bytes >= 4096 ? 64u : 16u};
}

// Aligned to huge pages, which spare most page faults and most misses of the address cache.
void* map(std::size_t bytes) {
  const std::size_t size = round_up(bytes, kGranule);
  void* mapped =
      mmap(nullptr, size + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw TooLarge("the system refused another " + in_units(bytes));
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t before = round_up(address, kHugePage) - address;
  char* block = static_cast<char*>(mapped) + before;
  if (before > 0) munmap(mapped, before);
  munmap(block + size, kHugePage - before);
  prefer_huge_pages(block, size);
  return block;
}

}  // namespace

std::string in_units(std::size_t bytes) {
  const double megabytes = static_cast<double>(bytes) / 1e6;
  char text[40];
  if (megabytes < 1000) {
    std::snprintf(text, sizeof text, "%.1f MB", megabytes);
  } else {
    std::snprintf(text, sizeof text, "%.1f GB", megabytes / 1000);
  }
  return text;
}

std::size_t ceiling() { return thread_ceiling; }
ScopedCeiling::ScopedCeiling(std::size_t bytes) : earlier_(std::exchange(thread_ceiling, bytes)) {}
ScopedCeiling::~ScopedCeiling() { thread_ceiling = earlier_; }
std::size_t in_use() { return bytes_in_use.load(std::memory_order_relaxed); }

bool fits(std::size_t bytes) {
  return bytes <= thread_ceiling - std::min(thread_ceiling, in_use());
}

void require(std::size_t bytes, const std::string& what) {
  if (fits(bytes)) return;
  const std::size_t left = thread_ceiling - std::min(thread_ceiling, in_use());
  throw TooLarge(what + " needs " + in_units(bytes) + ", but only " + in_units(left) +
                 " of memory is left");
}

void discard(std::span<std::byte> bytes) {
  const auto address = reinterpret_cast<std::uintptr_t>(bytes.data());
  const std::size_t before = round_up(address, kGranule) - address;
  if (bytes.size() <= before) return;
  madvise(bytes.data() + before, (bytes.size() - before) / kGranule * kGranule, MADV_DONTNEED);
}

void prefer_huge_pages([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::size_t before = round_up(address, kHugePage) - address;
  if (bytes < before + kHugePage) return;
  madvise(static_cast<char*>(block) + before, (bytes - before) / kHugePage * kHugePage,
          MADV_HUGEPAGE);
#endif
}

void* allocate(std::size_t bytes) {
  if (!fits(bytes)) require(bytes, "the next step");
  void* block = bytes >= kMapped ? map(bytes) : ::operator new(bytes, alignment_for(bytes));
  bytes_in_use.fetch_add(bytes, std::memory_order_relaxed);
  return block;
}

void deallocate(void* block, std::size_t bytes) noexcept {
  bytes_in_use.fetch_sub(bytes, std::memory_order_relaxed);
  if (bytes >= kMapped) {
    munmap(block, round_up(bytes, kGranule));
  } else {
    ::operator delete(block, alignment_for(bytes));
  }
}

}  // namespace dory::memory
