#include <cstdio>

#include "check.hpp"

int main() {
  int failures = 0;
  for (const auto& [name, test] : all_tests) {
    try {
      test();
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", name, error.what());
      ++failures;
    }
  }
  std::printf("%zu C++ tests, %d failed\n", all_tests.size(), failures);
  return failures > 0 || all_tests.empty();
}
