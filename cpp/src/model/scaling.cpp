#include "model/scaling.hpp"

namespace rankmedian::detail {

FeatureLayout::FeatureLayout(const Schema& schema, const Scaling& scaling) {
  for (std::size_t feature = 0; feature < scaling.size(); ++feature) {
    if (scaling[feature].factor > 0) {
      numbers.push_back(feature);
    }
    if (scaling[feature].marks_missing) {
      marked.push_back(feature);
    }
    if (schema.features[feature].categorical) {
      categoricals.push_back({feature, schema.features[feature].categories.size()});
    }
  }
}

void write_scaling(ByteWriter& out, const Scaling& scaling) {
  for (const FeatureScale& scale : scaling) {
    out.f32(scale.mean);
    out.f32(scale.factor);
    out.byte(scale.marks_missing ? 1 : 0);
  }
}

Scaling read_scaling(ByteReader& in, const Schema& schema) {
  Scaling scaling;
  for (const Feature& feature : schema.features) {
    FeatureScale& scale = scaling.emplace_back();
    scale.mean = in.f32();
    scale.factor = in.f32();
    scale.marks_missing = in.flag();
    in.check(scale.factor >= 0, "a feature's scale is negative");
    in.check(!feature.categorical || (scale.factor == 0 && !scale.marks_missing),
             "a categorical feature has a scale");
  }
  return scaling;
}

std::vector<float> read_probabilities(ByteReader& in, std::size_t count) {
  std::vector<float> values = in.floats(count);
  in.check(std::all_of(values.begin(), values.end(), [](float p) { return p >= 0 && p <= 1; }),
           "a probability is not between 0 and 1");
  return values;
}

}  // namespace rankmedian::detail
