#pragma once

#include "platform/simd.hpp"

/// The result of an action that may use no vector kernel.
template <class Action>
auto on_the_plain_path(Action action) {
  const bool vectors = rankmedian::detail::use_avx2();
  rankmedian::detail::allow_avx2(false);
  auto result = action();
  rankmedian::detail::allow_avx2(vectors);
  return result;
}
