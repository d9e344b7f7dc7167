#include "rankmedian/model.hpp"

#include "consensus/decoder.hpp"
#include "model/state.hpp"
#include "platform/require.hpp"
#include "platform/utf8.hpp"

namespace rankmedian {

Model detail::make_model(Schema schema, PredictorPointer predictor, Decoding decoding,
                         Calibration calibration, FitRecord record, std::string metadata,
                         bool counts_votes) {
  check_decoding(decoding);
  auto encoder = std::make_shared<const Encoder>(make_encoder(schema.features));
  return ModelState::share({std::move(schema), decoding, std::move(metadata), std::move(predictor),
                            std::move(encoder), counts_votes, std::move(calibration),
                            std::move(record)});
}

const Schema& Model::schema() const { return state_->schema; }

Decoding Model::decoding() const { return state_->decoding; }

Unranked Model::unranked() const { return state_->record.unranked; }

Ties Model::ties() const { return state_->record.ties; }

const std::vector<Setting>& Model::plan() const { return state_->record.plan; }

const std::vector<std::int32_t>& Model::uncompared() const { return state_->record.uncompared; }

const std::string& Model::metadata() const { return state_->metadata; }

bool Model::counts_votes() const { return state_->counts_votes; }

const char* Model::kind() const {
  static constexpr const char* kNames[] = {
      "tree",  "forest", "boosting", "neighbors", "linear", "kmeans_plackett_luce",
      "blend", "forest", "boosting", "student"};
  return kNames[static_cast<int>(state_->predictor->kind())];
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

float Model::encode(std::size_t feature, std::string_view text) const {
  std::size_t n_unseen = 0;
  return encode(feature, text, n_unseen);
}

float Model::encode(std::size_t feature, std::string_view text, std::size_t& n_unseen) const {
  detail::require(feature < n_features(), "There is no feature ", feature, ": the model has ",
                  n_features(), ".");
  const detail::FeatureEncoder& encoder = (*state_->encoder)[feature];
  const detail::Encoded encoded = encoder.text(text);
  if (encoded.refused()) {
    detail::refuse("Column \"", schema().features[feature].name, "\": \"", text, "\" ",
                   encoder.explain(encoded.verdict));
  }
  n_unseen += encoded.verdict == detail::Verdict::unseen ? 1 : 0;
  return static_cast<float>(encoded.value);
}

}  // namespace rankmedian
