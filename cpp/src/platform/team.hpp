#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

#include "platform/simd.hpp"

namespace rankmedian::detail {

/// The machines that share one fit. Each runs the same code on its own rows, so all make
/// the same calls in the same order, from the thread that began the fit. This class itself is a
/// machine that works alone.
class Team {
 public:
  virtual ~Team() = default;

  static const Team& of_one() {
    static const Team team;
    return team;
  }

  virtual bool is_alone() const { return true; }

  /// Each value becomes its sum over all machines. Doubles must be whole or made by `exact`.
  virtual void sum(std::int32_t* /*values*/, std::size_t /*count*/) const {}
  virtual void sum(double* /*values*/, std::size_t /*count*/) const {}
  /// What each machine gives, in order.
  virtual std::vector<std::string> gather(std::string own) const { return {std::move(own)}; }

  /// The values of all machines, one after another.
  template <class Value>
  std::vector<Value> join(std::vector<Value> own) const {
    static_assert(std::is_trivially_copyable_v<Value>);
    if (is_alone()) {
      return own;
    }
    const auto* first = reinterpret_cast<const char*>(own.data());
    std::vector<Value> all;
    for (const std::string& bytes : gather({first, first + own.size() * sizeof(Value)})) {
      if (const std::size_t size = all.size(); !bytes.empty()) {
        all.resize(size + bytes.size() / sizeof(Value));
        std::memcpy(static_cast<void*>(&all[size]), bytes.data(), bytes.size());
      }
    }
    return all;
  }
};

/// Rounds to a multiple of 2^-23. Sums of such numbers are exact up to 2^30, and so do not depend
/// on how threads or machines share out the terms.
RANKMEDIAN_INLINE double exact(float value) { return (value + 3.0F) - 3.0F; }

}  // namespace rankmedian::detail
