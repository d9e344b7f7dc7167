#pragma once

#include <cstddef>

namespace check {

/// All the bytes that this thread has ever asked for, freed or not. Under the address sanitizer
/// this sees every allocator; otherwise it sees operator new.
std::size_t bytes_allocated();

}  // namespace check
