#include "support/pool.hpp"

#include <pthread.h>
#include <sched.h>

#include <system_error>

#include "support/memory.hpp"

namespace dory {
namespace {

// Rounds of a reduction follow each other faster than a sleeping thread wakes, so spin first.
unsigned await_change(const std::atomic<unsigned>& value, unsigned old) {
  for (int spin = 0; spin < 400 && value.load() == old; ++spin) std::this_thread::yield();
  value.wait(old);
  return value.load();
}

// Linux may leave a new thread waiting behind its creator for several milliseconds while another
// core idles. Barring that core for a moment moves the thread, and binds it to nothing.
void move_off_this_core([[maybe_unused]] std::thread& thread) {
#ifdef __GLIBC__
  cpu_set_t allowed;
  const int core = sched_getcpu();
  if (core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(core, &others);
  if (pthread_setaffinity_np(thread.native_handle(), sizeof others, &others) != 0) return;
  pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);
#endif
}

}  // namespace

Pool::~Pool() {
  ++round_;
  round_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

// Each task's work is booked by its end, so whether a run goes over does not depend on the threads.
void Pool::book() const {
  if (unbooked_ == 0) return;
  const std::size_t work = std::exchange(unbooked_, 0);
  if (spent_.fetch_add(work, std::memory_order_relaxed) + work > budget_) throw OverBudget();
}

void Pool::run(std::size_t tasks, const Task& task) {
  book();
  if (tasks <= 1 || threads_ == 1 || task_ != nullptr) {
    for (std::size_t index = 0; index < tasks; ++index) {
      checkpoint();
      task(index, 0);
      book();
    }
    return;
  }
  if (workers_.empty()) start_workers();
  task_ = &task;
  tasks_ = tasks;
  next_task_ = 0;
  working_ = static_cast<unsigned>(workers_.size());
  ++round_;
  round_.notify_all();
  take_tasks(0);
  for (unsigned left = working_; left > 0;) left = await_change(working_, left);
  task_ = nullptr;
  if (failed_.exchange(false)) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Pool::start_workers() {
  try {
    for (std::size_t thread = 1; thread < threads_; ++thread) {
      workers_.emplace_back([this, thread, seen = round_.load(), ceiling = memory::ceiling()] {
        const memory::ScopedCeiling limit(ceiling);
        serve(thread, seen);
      });
      move_off_this_core(workers_.back());
    }
  } catch (const std::system_error&) {
    // The threads that the system did grant take all the tasks.
  }
}

void Pool::serve(std::size_t thread, unsigned seen) {
  for (;;) {
    seen = await_change(round_, seen);
    if (task_ == nullptr) return;
    take_tasks(thread);
    --working_;
    working_.notify_one();
  }
}

void Pool::take_tasks(std::size_t thread) {
  try {
    for (std::size_t index; (index = next_task_++) < tasks_;) {
      checkpoint();
      (*task_)(index, thread);
      book();
    }
  } catch (...) {
    const std::lock_guard lock(failure_lock_);
    if (!failure_) failure_ = std::current_exception();
    failed_ = true;
  }
}

}  // namespace dory
