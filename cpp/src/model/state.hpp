#pragma once

#include <memory>
#include <string>

#include "data/encoder.hpp"
#include "model/first_choice.hpp"
#include "model/predictor.hpp"
#include "model/record.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// What a Model holds.
struct ModelState {
  Schema schema;
  Decoding decoding;
  std::string metadata;
  PredictorPointer predictor;
  /// Of the features, then the attributes, and then the fixed ones.
  std::shared_ptr<const Encoder> encoder;
  bool counts_votes = false;
  Calibration calibration{};
  FitRecord record{};

  static const ModelState& of(const Model& model) { return *model.state_; }
  static Model share(ModelState state) {
    return Model(std::make_shared<const ModelState>(std::move(state)));
  }
};

Model make_model(Schema schema, PredictorPointer predictor, Decoding decoding,
                 Calibration calibration = {}, FitRecord record = {}, std::string metadata = "",
                 bool counts_votes = false);

}  // namespace rankmedian::detail
