#pragma once

#include "model/bytes.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// The items and the features.
void write_schema(ByteWriter& out, const Schema& schema);
Schema read_schema(ByteReader& in);

void write_attributes(ByteWriter& out, const Schema& schema);
void read_attributes(ByteReader& in, Schema& schema);

/// check_schema, with a FormatError.
void check_read_schema(const Schema& schema);

}  // namespace rankmedian::detail
