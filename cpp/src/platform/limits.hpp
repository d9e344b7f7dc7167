#pragma once

#include <cstddef>
#include <cstdint>

namespace rankmedian::detail {

// Fitting and loading refuse anything past these, before they allocate for it.
constexpr std::size_t kMaxItems = 2'000;
constexpr std::size_t kMaxFeatures = 1'000'000;
constexpr std::size_t kMaxCategories = 1'000'000;
constexpr std::size_t kMaxRows = 1'000'000'000;
/// Trees of pairs keep up to two bytes for each row and pair of items.
constexpr std::uint64_t kMaxRowPairs = 20'000'000'000;
/// Rows that know under one pair in kSparseRowPairs would fill those bytes with next to nothing.
constexpr std::uint64_t kMaxSparseRowPairs = 2'000'000'000;
constexpr std::uint64_t kSparseRowPairs = 100;
/// A student keeps four bytes for each feature and answer of a point, and a few times as many.
constexpr std::uint64_t kMaxPointValues = 500'000'000;
constexpr std::size_t kMaxCoefficients = 50'000'000;
/// Boosting with attributes keeps six bytes for each column of each offer.
constexpr std::uint64_t kMaxOfferCells = 2'000'000'000;
constexpr std::size_t kMaxTrees = 1'000'000;

}  // namespace rankmedian::detail
