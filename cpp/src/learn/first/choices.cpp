#include "learn/first/choices.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "learn/rows.hpp"
#include "platform/random.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kValuesAtOnce = std::size_t{1} << 18;
constexpr std::size_t kRowsAtOnce = 256;
/// The streams of a seed from here on are not those of its trees, folds or rounds.
constexpr std::uint64_t kFirstStream = std::uint64_t{1} << 40;

/// Draws the places, below `count` and ascending, of a row's choice number `which`.
void draw_offer(std::size_t which, std::size_t count, std::size_t n_items, RandomStream& random,
                RowList& places) {
  std::size_t size = which == 0 ? count : 0;
  if (which == 1 && count > 2) {
    size = 2;
  } else if (which == 2 && count > 3 && n_items <= kMostSubstituteItems) {
    size = 3 + random.below(static_cast<std::uint32_t>(count - 3));
  }
  places.resize(size > 0 ? count : 0);
  std::iota(places.begin(), places.end(), 0);
  if (which > 0) {
    random.sample(places.data(), count, size);
    places.resize(size);
    std::sort(places.begin(), places.end());
  }
}

void end_choice(Choices& choices) {
  choices.starts.push_back(static_cast<std::uint32_t>(choices.items.size()));
}

/// No item of the level `unknown` or a later one is known to have won.
void add_choice(Choices& choices, const Row& row, const RowList& places, float unknown) {
  float best = kLast;
  float n_best = 0;
  for (const std::uint32_t place : places) {
    n_best = row.levels[place] < best ? 1 : n_best + (row.levels[place] == best ? 1.0F : 0.0F);
    best = std::min(best, row.levels[place]);
  }
  for (std::size_t at = 0; at < places.size() && best < unknown; ++at) {
    choices.items.push_back(row.items[places[at]]);
    choices.outcomes.push_back(row.levels[places[at]] == best ? 1 / n_best : 0);
  }
  end_choice(choices);
}

/// Scales the rows' weights to sum to Kish's effective number of groups.
std::vector<float> evidence_of(const TrainingRows& training, const RowList& rows) {
  const RankingsView& rankings = training.everyone();
  const Resampler& resampler = training.resampler();
  const double unit = mean_weight(rankings, rows);
  std::vector<float> weights;
  weights.reserve(rows.size());
  std::map<std::uint32_t, double> of_groups;
  double squares = 0;
  for (const std::uint32_t row : rows) {
    const double weight = weights.emplace_back(static_cast<float>(weight_of(rankings, row) / unit));
    double before = 0;
    if (resampler.grouped()) {
      double& of_group = of_groups[resampler.group_of(row)];
      before = of_group;
      of_group += weight;
    }
    squares += weight * (2 * before + weight);
  }
  for (float& weight : weights) {
    weight *= static_cast<float>(static_cast<double>(rows.size()) / squares);
  }
  return weights;
}

}  // namespace

Choices Choices::of_rows(const TrainingRows& training, const RowList& rows, std::uint64_t seed) {
  const RankingsView& rankings = training.data().rankings;
  Choices choices{rankings.n_items, evidence_of(training, rows)};
  RowReader reader(rankings);
  RowSorter sorter;
  RowList places;
  for (const std::uint32_t index : rows) {
    const std::optional<std::uint32_t> here = training.find(index);
    if (!here) {
      choices.starts.insert(choices.starts.end(), kOfARow, choices.starts.back());
      continue;
    }
    RandomStream random(seed, kFirstStream + 2 + index);
    const Row row = reader.read(*here);
    const float unknown = row.draws ? kLast : sorter.stages(row).unordered_level(row);
    for (std::size_t which = 0; which < kOfARow; ++which) {
      draw_offer(which, row.size, rankings.n_items, random, places);
      add_choice(choices, row, places, unknown);
    }
  }
  choices.shares.resize(choices.items.size());
  return choices;
}

Choices Choices::of_teacher(const Model& teacher, const float* rows, std::size_t n_rows,
                            std::uint64_t seed, const Runner& runner) {
  const std::size_t n = teacher.n_items();
  RandomStream random(seed, kFirstStream);
  Choices choices{n, std::vector<float>(n_rows, 1)};
  Scorer scorer(teacher);
  std::vector<float> shares(n);
  RowList items;
  for (std::size_t choice = 0; choice < kOfARow * n_rows; ++choice) {
    runner.poll();
    draw_offer(choice % kOfARow, n, n, random, items);
    std::vector<std::uint8_t> mask(n);
    for (const std::uint32_t item : items) {
      mask[item] = 1;
    }
    if (!items.empty()) {
      scorer.first(rows + choice / kOfARow * teacher.n_features(), mask.data(), shares.data());
    }
    for (const std::uint32_t item : items) {
      choices.items.push_back(static_cast<std::int32_t>(item));
      choices.outcomes.push_back(shares[item]);
    }
    end_choice(choices);
  }
  choices.shares.resize(choices.items.size());
  return choices;
}

void Choices::predict(std::size_t row, const float* values, const Link* link) {
  for (std::size_t choice = kOfARow * row; choice < kOfARow * (row + 1); ++choice) {
    if (offer(choice).size > 0) {
      couple(values, link, n_items, offer(choice), &shares[starts[choice]]);
    }
  }
}

void Choices::predict(const Predictor& predictor, const FeatureTable& features, const RowList& rows,
                      const Runner& runner) {
  const std::size_t count = rows.size();
  const Link* link = predictor.score_link();
  const std::size_t width = link != nullptr ? n_items : n_pairs(n_items);
  const std::size_t block =
      std::clamp<std::size_t>(kValuesAtOnce / (features.width + width), 1, kRowsAtOnce);
  std::vector<DenseRows> dense(runner.threads());
  std::vector<std::unique_ptr<Engine>> engines(runner.threads());
  runner.for_each((count + block - 1) / block, [&](std::size_t index, int thread) {
    const std::size_t size = std::min(block, count - index * block);
    std::vector<float> values(size * width);
    if (!engines[thread]) {
      const std::size_t most = std::min(block, count);
      engines[thread] = link != nullptr ? predictor.score_engine(most) : predictor.engine(most);
    }
    engines[thread]->predict_from({features, index * block, size}, dense[thread], values.data());
    for (std::size_t at = 0; at < size; ++at) {
      predict(rows[index * block + at], &values[at * width], link);
    }
  });
}

void Choices::unite(const Team& team) {
  if (team.is_alone()) {
    return;
  }
  ByteWriter out;
  write(out);
  std::vector<Choices> parts;
  for (const std::string& bytes : team.gather(std::move(out.bytes()))) {
    ByteReader in(bytes);
    parts.push_back(read(in, n_items));
  }
  *this = {n_items, std::move(weights)};
  for (std::size_t choice = 0; choice < kOfARow * n_rows(); ++choice) {
    for (const Choices& part : parts) {
      for (std::size_t at = part.starts[choice]; at < part.starts[choice + 1]; ++at) {
        items.push_back(part.items[at]);
        outcomes.push_back(part.outcomes[at]);
        shares.push_back(part.shares[at]);
      }
    }
    end_choice(*this);
  }
}

void Choices::write(ByteWriter& out) const {
  out.varint(n_rows());
  out.floats(weights);
  for (std::size_t choice = 0; choice < kOfARow * n_rows(); ++choice) {
    out.varint(offer(choice).size);
    for (std::size_t at = starts[choice]; at < starts[choice + 1]; ++at) {
      out.varint(items[at]);
    }
  }
  out.floats(outcomes);
  out.floats(shares);
}

Choices Choices::read(ByteReader& in, std::size_t n_items) {
  Choices choices{n_items, in.floats(in.count(sizeof(float), "the number of rows"))};
  for (std::size_t choice = 0; choice < kOfARow * choices.n_rows(); ++choice) {
    for (std::size_t left = in.index(n_items + 1, "the size of a choice"); left > 0; --left) {
      choices.items.push_back(static_cast<std::int32_t>(in.index(n_items, "an item")));
    }
    end_choice(choices);
  }
  choices.outcomes = in.floats(choices.items.size());
  choices.shares = in.floats(choices.items.size());
  return choices;
}

RowList some_rows(const std::vector<Sample>& samples, std::size_t count, std::uint64_t seed) {
  return rows_of(thin(samples, count, RandomStream(seed, kFirstStream + 1).next()));
}

}  // namespace rankmedian::detail
