// Ranks today's offers for one visitor, by the model that docs/attributes.md fits:
//   carousel carousel.rkm 22 dish0 8 dish1 9.5 laksa 9.5
#include <algorithm>
#include <cstdint>
#include <exception>
#include <iostream>
#include <rankmedian/rankmedian.hpp>
#include <string>
#include <vector>

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv, argv + argc);
  if (words.size() < 5 || words.size() % 2 == 0) {
    std::cerr << "Usage: carousel MODEL AGE DISH PRICE [DISH PRICE ...]\n";
    return 2;
  }
  const auto model = rankmedian::Model::load(words[1]);
  const std::vector<std::string>& menu = model.schema().items;
  const float visitor[] = {model.encode(0, words[2])};
  std::vector<std::int32_t> items;
  std::vector<float> prices;
  for (std::size_t at = 3; at < words.size(); at += 2) {
    const auto dish = std::find(menu.begin(), menu.end(), words[at]);
    items.push_back(static_cast<std::int32_t>(dish - menu.begin()));
    prices.push_back(model.encode_attribute("price", words[at + 1]));
  }

  rankmedian::Scorer scorer(model);  // A service keeps one for each thread.
  std::vector<std::int32_t> ranks(items.size());
  std::vector<float> shares(items.size());
  scorer.offers(visitor, items.size(), items.data(), prices.data(), ranks.data(), shares.data());
  for (std::size_t at = 0; at < items.size(); ++at) {
    std::cout << menu[items[at]] << ' ' << ranks[at] << ' ' << shares[at] << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
