#pragma once

#include <string>
#include <vector>

namespace check {

/// The path of a file in tests/saved_models/format1.
std::string saved_model_path(const std::string& name);

/// The contents of every model file there, in the order of their names. All kinds are among them.
std::vector<std::string> saved_models();

}  // namespace check
