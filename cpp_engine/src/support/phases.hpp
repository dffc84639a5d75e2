// Adds up the time of each phase, and tells the monitor which one is running.
#pragma once

#include <chrono>
#include <string>

#include "dory/dory.hpp"

namespace dory {

class Phases {
 public:
  Phases(Monitor& monitor, std::map<std::string, double>& figures)
      : monitor_(monitor), figures_(figures) {}

  void begin(const char* phase) {
    end();
    phase_ = phase;
    monitor_.share = 0;
    monitor_.phase = phase;
  }

  void end() {
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double> spent = now - start_;
    if (phase_ != nullptr) figures_[std::string(phase_) + "_s"] += spent.count();
    phase_ = nullptr;
    start_ = now;
  }

  void count(const char* name, std::size_t value) { figures_[name] = static_cast<double>(value); }

 private:
  Monitor& monitor_;
  std::map<std::string, double>& figures_;
  const char* phase_ = nullptr;
  std::chrono::steady_clock::time_point start_;
};

}  // namespace dory
