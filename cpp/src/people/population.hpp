#pragma once

#include <cstdint>

#include "people/panel.hpp"
#include "people/posterior.hpp"

namespace rankmedian::detail::people {

/// The population that best explains the panel, with no more variety than the answers show.
Population learn_population(const Panel& panel, bool has_factors, const Draws& draws,
                            std::uint64_t seed, const Runner& runner);

std::size_t count_factors(const Population& population);

}  // namespace rankmedian::detail::people
