// Picks the cheapest language model for one prompt, by the router that docs/costs.md fits:
//   router router.rkm 80 code
#include <algorithm>
#include <cstdint>
#include <exception>
#include <iostream>
#include <rankmedian/rankmedian.hpp>
#include <vector>

int main(int argc, char** argv) try {
  if (argc != 4) {
    std::cerr << "Usage: router MODEL WORDS TOPIC\n";
    return 2;
  }
  const auto model = rankmedian::Model::load(argv[1]);
  rankmedian::Scorer scorer(model);  // A service keeps one for each thread.

  const float prompt[] = {model.encode(0, argv[2]), model.encode(1, argv[3])};
  std::vector<std::int32_t> ranks(model.n_items());
  scorer.rank(prompt, ranks.data());
  const auto cheapest = std::min_element(ranks.begin(), ranks.end()) - ranks.begin();
  std::cout << model.schema().items[cheapest] << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
