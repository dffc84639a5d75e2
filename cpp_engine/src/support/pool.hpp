// A standing pool of threads, of which the caller is the first.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "dory/dory.hpp"

namespace dory {

// The indices from `begin` up to but excluding `end`.
struct Range {
  std::size_t begin, end;

  bool contains(std::size_t index) const { return index - begin < end - begin; }
};

inline Range part_of(std::size_t count, std::size_t part, std::size_t parts) {
  return {count * part / parts, count * (part + 1) / parts};
}

// Keeps what one thread writes out of the cache lines of the others.
template <class T>
struct alignas(128) Padded {
  T value;
};

struct OverBudget {};

class Pool {
 public:
  using Task = std::function<void(std::size_t task, std::size_t thread)>;

  static constexpr std::size_t kNoBudget = SIZE_MAX;

  Pool(std::size_t threads, Monitor& monitor) : threads_(threads), monitor_(monitor) {
    unbooked_ = 0;
  }
  ~Pool();

  std::size_t threads() const { return threads_; }

  // Runs the tasks, lowest first. The first exception of any stops the others and is rethrown,
  // after which the pool serves again. If the threads are busy, the caller does them all, as the
  // first.
  void run(std::size_t tasks, const Task& task);

  // Calls body(range, thread) on ranges of `grain` indices that cover [0, count).
  template <class Body>
  void for_ranges(std::size_t count, std::size_t grain, const Body& body) {
    run((count + grain - 1) / grain, [&](std::size_t task, std::size_t thread) {
      body(Range{task * grain, std::min(count, (task + 1) * grain)}, thread);
    });
  }

  // Calls body(index, thread) for each index below `count`, in tasks of `grain` indices, and
  // reports how far it is.
  template <class Body>
  void for_each(std::size_t count, std::size_t grain, const Body& body) {
    for_ranges(count, grain, [&](Range some, std::size_t thread) {
      for (auto index = static_cast<std::uint32_t>(some.begin); index < some.end; ++index)
        body(index, thread);
      report(some.end, count);
    });
  }

  // Into how many parts to split work of which every part has to read all the input.
  std::size_t parts_for(std::size_t items) const {
    return std::min({threads_, std::size_t{8}, items / 20000 + 1});
  }

  // Every loop that can run for long calls this.
  void checkpoint() const {
    if (monitor_.stop.load(std::memory_order_relaxed) || failed_.load(std::memory_order_relaxed)) {
      throw Stopped();
    }
  }

  void checkpoint(std::size_t step) const {
    if (step % 4096 == 0) checkpoint();
  }

  // A checkpoint that also counts work, in steps of about a nanosecond, and throws OverBudget once
  // there was too much. Unlike a clock, a count gives the same outcome in every run.
  void charge(std::size_t work) const {
    checkpoint();
    if ((unbooked_ += work) > 1 << 16) book();
  }

  // Sets the most that may be spent in all. It is not for tasks to call.
  void allow(std::size_t budget) { budget_ = budget; }
  void forget_spent() { spent_ = unbooked_ = 0; }
  bool has_budget() const { return budget_ != kNoBudget; }
  std::size_t spent() const { return spent_ + unbooked_; }

  // While it lives, no work counts.
  class Uncounted {
   public:
    explicit Uncounted(Pool& pool)
        : pool_(pool), spent_(pool.spent()), budget_(std::exchange(pool.budget_, kNoBudget)) {}
    Uncounted(const Uncounted&) = delete;
    ~Uncounted() { pool_.budget_ = budget_, pool_.spent_ = spent_, unbooked_ = 0; }

   private:
    Pool& pool_;
    std::size_t spent_, budget_;
  };

  void report(std::size_t done, std::size_t total) const {
    monitor_.share.store(static_cast<double>(done) / static_cast<double>(total),
                         std::memory_order_relaxed);
  }

 private:
  void book() const;
  void start_workers();
  void serve(std::size_t thread, unsigned seen);
  void take_tasks(std::size_t thread);

  std::size_t threads_;
  Monitor& monitor_;
  std::size_t budget_ = kNoBudget;
  std::vector<std::thread> workers_;

  const Task* task_ =
      nullptr;  // Null between runs. A round without one tells the workers to leave.
  std::size_t tasks_ = 0;
  std::atomic<std::size_t> next_task_{0};
  std::atomic<unsigned> round_{0}, working_{0};

  alignas(128) std::atomic<bool> failed_{false};
  std::mutex failure_lock_;
  std::exception_ptr failure_;

  alignas(128) mutable std::atomic<std::size_t> spent_{0};
  // Threads that shared one count at every step would slow each other.
  static inline thread_local std::size_t unbooked_ = 0;
};

}  // namespace dory
