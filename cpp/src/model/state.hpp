#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "model/predictor.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// What a Model holds.
struct ModelState {
  Schema schema;
  Decoding decoding;
  std::string metadata;
  PredictorPointer predictor;
  /// For each feature, its category indices in the order of their names.
  std::vector<std::vector<std::uint32_t>> categories_by_name;

  static const ModelState& of(const Model& model) { return *model.state_; }
  static Model share(ModelState state) {
    return Model(std::make_shared<const ModelState>(std::move(state)));
  }
};

Model make_model(Schema schema, PredictorPointer predictor, Decoding decoding,
                 std::string metadata = "");

}  // namespace rankmedian::detail
