#include "rankmedian/model.hpp"

#include "consensus/decoder.hpp"
#include "data/schema.hpp"
#include "model/state.hpp"
#include "model/utility/utility.hpp"
#include "platform/require.hpp"
#include "platform/utf8.hpp"

namespace rankmedian {
namespace {

float encode_cell(const detail::FeatureEncoder& encoder, const Feature& column,
                  std::string_view text, std::size_t& n_unseen) {
  const detail::Encoded encoded = encoder.text(text);
  if (encoded.refused()) {
    detail::refuse("Column \"", column.name, "\": \"", text, "\" ",
                   encoder.explain(encoded.verdict));
  }
  n_unseen += encoded.verdict == detail::Verdict::unseen ? 1 : 0;
  return static_cast<float>(encoded.value);
}

}  // namespace

Model detail::make_model(Schema schema, PredictorPointer predictor, Decoding decoding,
                         Calibration calibration, FitRecord record, std::string metadata,
                         bool counts_votes) {
  check_decoding(decoding);
  auto encoder = std::make_shared<Encoder>(make_encoder(schema.features));
  for (const auto* attributes : {&schema.attributes, &schema.fixed_attributes}) {
    for (const Feature& attribute : *attributes) {
      encoder->emplace_back(attribute);
    }
  }
  return ModelState::share({std::move(schema), decoding, std::move(metadata), std::move(predictor),
                            std::move(encoder), counts_votes, std::move(calibration),
                            std::move(record)});
}

const Schema& Model::schema() const { return state_->schema; }

Decoding Model::decoding() const { return state_->decoding; }

Unranked Model::unranked() const { return state_->record.unranked; }

Ties Model::ties() const { return state_->record.ties; }

Target Model::target() const { return state_->record.target; }

const std::vector<Setting>& Model::plan() const { return state_->record.plan; }

const std::vector<std::int32_t>& Model::uncompared() const { return state_->record.uncompared; }

const std::string& Model::metadata() const { return state_->metadata; }

bool Model::counts_votes() const { return state_->counts_votes; }

const char* Model::kind() const {
  static constexpr const char* kNames[] = {
      "tree",  "forest", "boosting", "neighbors", "linear", "kmeans_plackett_luce",
      "blend", "forest", "boosting", "student"};
  return kNames[static_cast<int>(state_->predictor->learner())];
}

Model Model::with_decoding(Decoding decoding) const {
  detail::check_decoding(decoding);
  detail::ModelState state = *state_;
  state.decoding = decoding;
  return detail::ModelState::share(std::move(state));
}

Model Model::with_metadata(std::string metadata) const {
  detail::require(detail::is_utf8(metadata), "A model's metadata must be UTF-8.");
  detail::ModelState state = *state_;
  state.metadata = std::move(metadata);
  return detail::ModelState::share(std::move(state));
}

Model Model::with_items(const std::vector<std::string>& names, const float* fixed_values) const {
  using detail::require;
  require(schema().has_attributes(),
          "The model was fitted without attributes, so it has nothing to rank a new item by. Fit "
          "it again with attributes.");
  const std::size_t count = names.size() * schema().fixed_attributes.size();
  require(count == 0 || fixed_values != nullptr, "The new items' attributes are null.");
  detail::ModelState state = *state_;
  state.schema.items.insert(state.schema.items.end(), names.begin(), names.end());
  std::vector<float>& values = state.schema.fixed_values;
  values.insert(values.end(), fixed_values, fixed_values + count);
  detail::check_schema(state.schema);
  state.predictor = static_cast<const detail::Utility&>(*state.predictor).with_items(state.schema);
  if (!state.calibration.is_plain()) {
    state.calibration.offsets.resize(state.schema.items.size());
  }
  return detail::ModelState::share(std::move(state));
}

float Model::encode(std::size_t feature, std::string_view text) const {
  std::size_t n_unseen = 0;
  return encode(feature, text, n_unseen);
}

float Model::encode(std::size_t feature, std::string_view text, std::size_t& n_unseen) const {
  detail::require(feature < n_features(), "There is no feature ", feature, ": the model has ",
                  n_features(), ".");
  return encode_cell((*state_->encoder)[feature], schema().features[feature], text, n_unseen);
}

float Model::encode_attribute(std::string_view name, std::string_view text) const {
  std::size_t place = n_features();
  std::size_t n_unseen = 0;
  for (const auto* attributes : {&schema().attributes, &schema().fixed_attributes}) {
    for (const Feature& attribute : *attributes) {
      if (attribute.name == name) {
        return encode_cell((*state_->encoder)[place], attribute, text, n_unseen);
      }
      ++place;
    }
  }
  detail::refuse("The model has no attribute \"", name, "\".");
}

}  // namespace rankmedian
