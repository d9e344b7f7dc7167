// A test runner small enough to need no download: TEST(name) { CHECK(...); }
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

namespace check {

bool add(const char* name, void (*test)()) noexcept;
void expect(bool holds, const char* claim, const char* file, int line);

/// The message of the Error that `action` throws, or a text saying that it threw none.
template <class Error = std::invalid_argument, class Action>
std::string message_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

}  // namespace check

#define TEST(name)                                          \
  static void name();                                       \
  static const bool name##_added = check::add(#name, name); \
  static void name()

#define CHECK(...) check::expect((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(actual, expected, tolerance) \
  CHECK(std::abs((actual) - (expected)) <= (tolerance))
/// The statement throws a std::invalid_argument whose message holds `words`.
#define CHECK_REFUSED(words, ...) \
  CHECK(check::message_of([&] { __VA_ARGS__; }).find(words) != std::string::npos)
