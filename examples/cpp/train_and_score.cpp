// Trains a forest on made-up commuters, saves it, loads it again and scores raw records.
//
//     train_and_score commute.rkm
#include <array>
#include <iostream>
#include <rankmedian/rankmedian.hpp>
#include <vector>

namespace {

rankmedian::Model train() {
  constexpr std::size_t kRows = 600;
  std::vector<float> features;
  std::vector<float> ranks;
  for (std::size_t row = 0; row < kRows; ++row) {
    const auto km = static_cast<float>(row % 40);
    const auto weather = static_cast<float>(row % 3);  // An index into the categories below.
    features.insert(features.end(), {km, weather});
    // Only the order within a row matters, so minutes of travel can serve as ranks.
    ranks.insert(ranks.end(), {1 + 4 * km + 30 * weather, 20 + 2.5F * km, 45 + km});
  }

  rankmedian::Dataset data;
  data.schema.features = {{"km", false, {}}, {"weather", true, {"sun", "rain", "snow"}}};
  data.schema.items = {"bicycle", "bus", "train"};
  data.features = features.data();
  data.rankings.ranks = ranks.data();
  data.rankings.n_rows = kRows;
  data.rankings.n_items = data.schema.items.size();

  rankmedian::ForestOptions options;
  options.n_trees = 50;
  options.growth.seed = 1;
  return rankmedian::fit_forest(data, options).model;
}

void score(const rankmedian::Model& model) {
  // An empty field is a missing value, and so is a category that training did not see.
  const std::array<std::array<const char*, 2>, 5> records{
      {{"2", "sun"}, {"2", "snow"}, {"35.5", "rain"}, {"", "sun"}, {"14", "fog"}}};
  rankmedian::Scorer scorer(model);
  std::cout << "km,weather,bicycle,bus,train\n";
  for (const auto& [km, weather] : records) {
    const std::array<float, 2> row{model.encode(0, km), model.encode(1, weather)};
    std::array<std::int32_t, 3> ranks{};
    scorer.rank(row.data(), ranks.data());
    std::cout << km << ',' << weather << ',' << ranks[0] << ',' << ranks[1] << ',' << ranks[2]
              << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: train_and_score MODEL_TO_WRITE\n";
    return 2;
  }
  try {
    train().save(argv[1]);
    score(rankmedian::Model::load(argv[1]));
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
