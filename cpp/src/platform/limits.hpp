#pragma once

#include <cstddef>
#include <cstdint>

namespace rankmedian::detail {

// Fitting and loading refuse anything past these, before they allocate for it.
constexpr std::size_t kMaxItems = 2'000;
constexpr std::size_t kMaxFeatures = 1'000'000;
constexpr std::size_t kMaxCategories = 1'000'000;
constexpr std::size_t kMaxRows = 1'000'000'000;
/// Trees keep a byte for each row and pair of items.
constexpr std::uint64_t kMaxRowPairs = 20'000'000'000;
constexpr std::size_t kMaxTrees = 1'000'000;

}  // namespace rankmedian::detail
