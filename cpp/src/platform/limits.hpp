#pragma once

#include <cstddef>

namespace rankmedian::detail {

// Fitting and loading refuse anything past these, before they allocate for it.
constexpr std::size_t kMaxItems = 2'000;
constexpr std::size_t kMaxFeatures = 1'000'000;
constexpr std::size_t kMaxCategories = 1'000'000;
constexpr std::size_t kMaxRows = 1'000'000'000;
constexpr std::size_t kMaxTrees = 1'000'000;

}  // namespace rankmedian::detail
