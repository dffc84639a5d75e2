// The little that the C++ tests need, so that they build with nothing but a compiler.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

inline std::vector<std::pair<const char*, void (*)()>> all_tests;

#define TEST(name)                                                                  \
  static void name();                                                               \
  static const bool name##_is_listed = (all_tests.emplace_back(#name, name), true); \
  static void name()

#define CHECK(...)                                                                         \
  do {                                                                                     \
    if (!(__VA_ARGS__)) {                                                                  \
      throw std::logic_error(__FILE__ ":" + std::to_string(__LINE__) + ": " #__VA_ARGS__); \
    }                                                                                      \
  } while (false)

// The message of the Error that `action` throws, or nothing.
template <class Error, class Action>
std::string message_of(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "";
}
