#include "learn/first/folds.hpp"
#include "learn/tuning/thresholds.hpp"

namespace rankmedian::detail {

Choices predict_folds(const TrainingRows& training, const std::vector<PredictedFold>& folds,
                      std::uint64_t seed, const Runner& runner) {
  std::vector<RowList> of_folds;
  RowList all;
  for (const PredictedFold& fold : folds) {
    const RowList& rows =
        of_folds.emplace_back(some_rows(fold.held_out, kMostChoiceRows / folds.size(), seed));
    all.insert(all.end(), rows.begin(), rows.end());
  }
  Choices choices = Choices::of_rows(training, all, seed);
  for (std::size_t fold = 0, first = 0; fold < folds.size(); first += of_folds[fold++].size()) {
    RowList own;
    RowList places;
    for (std::size_t at = 0; at < of_folds[fold].size(); ++at) {
      if (const auto row = training.find(of_folds[fold][at])) {
        own.push_back(*row);
        places.push_back(static_cast<std::uint32_t>(first + at));
      }
    }
    choices.predict(*folds[fold].predictor,
                    GatheredFeatures(FeatureTable(training.data()), own).table(), places, runner);
  }
  choices.unite(training.team());
  return choices;
}

Choices predict_by_refits(const TrainingRows& training, std::size_t most_rows, std::uint64_t seed,
                          const Refit& refit, const Runner& runner) {
  const Resampler& resampler = training.resampler();
  if (resampler.n_groups() < 2) {
    return {training.data().rankings.n_items};
  }
  const std::vector<Sample> samples = sample_rows(training.everyone()).samples;
  std::vector<PredictedFold> folds;
  std::size_t n_held_out = 0;
  for (std::vector<Sample>& fold : resampler.folds(samples, kFolds, seed)) {
    if (n_held_out >= kLeastChoiceRows) {
      break;
    }
    n_held_out += fold.size();
    PredictorPointer predictor =
        refit(resampler.subsample(without(samples, fold), most_rows, seed));
    folds.push_back({std::move(predictor), std::move(fold)});
  }
  return predict_folds(training, folds, seed, runner);
}

}  // namespace rankmedian::detail
