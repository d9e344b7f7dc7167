#pragma once

#include <string>
#include <vector>

namespace check {

/// The path of a file in tests/saved_models/format1.
std::string saved_model_path(const std::string& name);

/// The contents of every model file of every format, in the order of their paths.
std::vector<std::string> saved_models();
/// Those of them that need no attributes with a row.
std::vector<std::string> plain_saved_models();

}  // namespace check
