#include "learn/resampling/resampler.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <queue>
#include <unordered_map>
#include <utility>

#include "platform/key_sort.hpp"
#include "platform/random.hpp"
#include "platform/require.hpp"

namespace rankmedian::detail {
namespace {

bool all_equal(const std::vector<std::int64_t>& sizes) {
  return std::adjacent_find(sizes.begin(), sizes.end(), std::not_equal_to<>()) == sizes.end();
}

/// Each group's fold. From the largest down, and otherwise in `order`, each joins the lightest.
std::vector<std::uint32_t> balance(RowList order, const std::vector<std::int64_t>& sizes,
                                   std::size_t n_folds) {
  std::stable_sort(order.begin(), order.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return sizes[a] > sizes[b]; });
  using Load = std::pair<std::int64_t, std::uint32_t>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (std::uint32_t fold = 0; fold < n_folds; ++fold) {
    loads.emplace(0, fold);
  }
  std::vector<std::uint32_t> folds(sizes.size());
  for (const std::uint32_t group : order) {
    const auto [load, fold] = loads.top();
    loads.pop();
    loads.emplace(load + sizes[group], fold);
    folds[group] = fold;
  }
  return folds;
}

/// How often each of `size` groups comes up in as many draws.
std::vector<std::uint8_t> draw_with_replacement(std::uint32_t size, std::uint64_t seed) {
  RandomStream random(seed);
  // Bytes keep the random increments in cache; 256 draws of one group have odds below 1e-500.
  std::vector<std::uint8_t> draws(size);
  for (std::uint32_t i = 0; i < size; ++i) {
    ++draws[random.below(size)];
  }
  return draws;
}

/// Calls keep(i, chosen) for 0, 1, ... until `count` of `size` have been chosen.
template <class Keep>
void draw_without_replacement(std::size_t size, std::size_t count, std::uint64_t seed,
                              const Keep& keep) {
  RandomStream random(seed);
  for (std::size_t i = 0; count > 0; ++i) {
    const bool chosen = random.below(static_cast<std::uint32_t>(size - i)) < count;
    keep(i, chosen);
    count -= chosen;
  }
}

/// The samples i that have draws(i), each that many times as heavy.
template <class Draws>
std::vector<Sample> drawn(const std::vector<Sample>& samples, const Draws& draws) {
  std::size_t size = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    size += draws(i) != 0;
  }
  std::vector<Sample> bag(size + 1);
  for (std::size_t i = 0, count = 0; i < samples.size(); ++i) {
    const std::uint8_t times = draws(i);
    bag[count] = {samples[i].row, samples[i].weight * static_cast<float>(times)};
    count += times != 0;
  }
  bag.pop_back();
  return bag;
}

/// `groups` are those of the team's rows, or null for one to each stretch.
RANKMEDIAN_INLINE std::size_t keep_winners(Samples samples, RowNumbers numbers,
                                           const std::uint32_t* groups, std::uint32_t stretch,
                                           Lottery lottery, Sample* __restrict winners) {
  constexpr std::size_t kBlock = 256;
  const auto low = static_cast<std::uint32_t>(lottery.from * UINT32_MAX);
  const std::uint32_t span =
      static_cast<std::uint32_t>(std::min(lottery.to, 1.0) * UINT32_MAX) - low;
  std::size_t count = 0;
  for (const Sample* block = samples.begin(); block != samples.end();) {
    const std::size_t size = std::min<std::size_t>(kBlock, samples.end() - block);
    std::uint32_t tickets[kBlock];
    for (std::size_t at = 0; at < size; ++at) {
      tickets[at] = numbers(block[at].row) >> stretch;
    }
    for (std::size_t at = 0; groups != nullptr && at < size; ++at) {
      tickets[at] = groups[tickets[at]];
    }
    for (std::size_t at = 0; at < size; ++at) {
      tickets[at] = scramble(tickets[at], lottery.seed) - low < span ? 1 : 0;
    }
    RANKMEDIAN_UNROLL
    for (std::size_t at = 0; at < size; ++at) {
      winners[count] = block[at];
      count += tickets[at];
    }
    block += size;
  }
  return count;
}

Samples draw_winners(Samples samples, RowNumbers numbers, const std::uint32_t* groups,
                     std::uint32_t stretch, Lottery lottery, std::vector<Sample>& kept,
                     const Runner& runner) {
  constexpr std::size_t kLeastPart = 4096;
  const std::size_t n_parts =
      std::clamp<std::size_t>(samples.size / kLeastPart, 1, runner.threads());
  // The first part is drawn in place. The others are drawn behind the list, and then join it.
  Sample* winners = room(kept, (n_parts > 1 ? 2 : 1) * samples.size);
  const auto start_of = [&](std::size_t part) { return samples.size * part / n_parts; };
  const auto room_of = [&](std::size_t part) {
    return winners + (part > 0 ? samples.size + start_of(part) : 0);
  };
  std::vector<std::size_t> ends(n_parts);
  runner.for_ranges(n_parts, 1, [&](std::size_t part, std::size_t, int) {
    const Samples own{samples.data + start_of(part), start_of(part + 1) - start_of(part)};
    ends[part] = vectorised<keep_winners>(own, numbers, groups, stretch, lottery, room_of(part));
  });
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  runner.for_ranges(n_parts, 1, [&](std::size_t part, std::size_t, int) {
    if (part > 0) {
      std::copy_n(room_of(part), ends[part] - ends[part - 1], winners + ends[part - 1]);
    }
  });
  return {winners, ends.back()};
}

}  // namespace

Resampler::Resampler(const std::int64_t* labels, std::size_t n_rows)
    : n_rows_(n_rows), n_groups_(n_rows) {
  if (labels == nullptr) {
    return;
  }
  std::unordered_map<std::int64_t, std::uint32_t> numbers;
  std::vector<std::uint32_t> groups(n_rows);
  for (std::size_t row = 0; row < n_rows; ++row) {
    const auto next = static_cast<std::uint32_t>(numbers.size());
    groups[row] = numbers.try_emplace(labels[row], next).first->second;
  }
  if (numbers.size() == n_rows) {
    return;
  }
  groups_ = std::move(groups);
  n_groups_ = numbers.size();
  std::int64_t squares = 0;
  for (const std::int64_t size : group_sizes({})) {
    squares += size * size;
    largest_group_ = std::max<std::size_t>(largest_group_, size);
  }
  rows_per_group_ = static_cast<double>(squares) / static_cast<double>(n_rows);
}

std::size_t Resampler::rows_for(std::size_t n_people) const {
  return static_cast<std::size_t>(static_cast<double>(n_people) * rows_per_group_);
}

void Resampler::require_held_out_rows() const {
  require(n_groups_ > 1 || !grouped(),
          "All usable rows belong to one group, so none can be held out to choose the model's "
          "settings. Leave groups out, or give those settings yourself.");
}

std::vector<std::int64_t> Resampler::group_sizes(const std::vector<std::int64_t>& people) const {
  std::vector<std::int64_t> sizes(n_groups_);
  for (std::uint32_t row = 0; row < n_rows_; ++row) {
    sizes[group_of(row)] += people.empty() ? 1 : people[row];
  }
  return sizes;
}

std::vector<std::uint32_t> Resampler::fold_of_rows(std::size_t n_folds, std::uint64_t seed,
                                                   const std::vector<std::int64_t>& people) const {
  require_held_out_rows();
  n_folds = std::min(n_folds, n_groups_);
  std::vector<std::uint32_t> of_group = shuffled_rows(n_groups_, seed);
  if (const std::vector<std::int64_t> sizes = group_sizes(people); all_equal(sizes)) {
    std::for_each(of_group.begin(), of_group.end(), [&](std::uint32_t& at) { at %= n_folds; });
  } else {
    of_group = balance(std::move(of_group), sizes, n_folds);
  }
  std::vector<std::uint32_t> of_row(n_rows_);
  for (std::uint32_t row = 0; row < n_rows_; ++row) {
    of_row[row] = of_group[group_of(row)];
  }
  return of_row;
}

std::vector<std::vector<Sample>> Resampler::folds(const std::vector<Sample>& samples,
                                                  std::size_t n_folds, std::uint64_t seed) const {
  const std::vector<std::uint32_t> of_row = fold_of_rows(n_folds, seed);
  std::vector<std::vector<Sample>> dealt(std::min(n_folds, n_groups_));
  for (const Sample& sample : samples) {
    dealt[of_row[sample.row]].push_back(sample);
  }
  return dealt;
}

Lineup Resampler::line_up(std::size_t n_folds, std::uint64_t seed) const {
  n_folds = std::min(n_folds, n_groups_);
  Lineup lineup{shuffled_rows(n_rows_, seed), std::vector<std::size_t>(n_folds + 1)};
  if (!grouped()) {
    for (std::size_t fold = 1; fold <= n_folds; ++fold) {
      lineup.starts[fold] = fold * n_rows_ / n_folds;
    }
    return lineup;
  }
  const std::vector<std::uint32_t> of_row = fold_of_rows(n_folds, ~seed);
  std::stable_sort(lineup.rows.begin(), lineup.rows.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return of_row[a] < of_row[b]; });
  for (const std::uint32_t fold : of_row) {
    ++lineup.starts[fold + 1];
  }
  std::partial_sum(lineup.starts.begin(), lineup.starts.end(), lineup.starts.begin());
  return lineup;
}

std::uint32_t Resampler::renumber(const std::vector<Sample>& samples,
                                  std::vector<std::uint32_t>& numbers) const {
  constexpr std::uint32_t kNotMet = UINT32_MAX;
  std::vector<std::uint32_t> of_group(n_groups_, kNotMet);
  std::uint32_t count = 0;
  numbers.reserve(samples.size());
  for (const Sample& sample : samples) {
    std::uint32_t& number = of_group[groups_[sample.row]];
    number = number == kNotMet ? count++ : number;
    numbers.push_back(number);
  }
  return count;
}

std::vector<Sample> Resampler::bootstrap(const std::vector<Sample>& samples,
                                         std::uint64_t seed) const {
  if (!grouped()) {
    const auto draws = draw_with_replacement(static_cast<std::uint32_t>(samples.size()), seed);
    return drawn(samples, [&](std::size_t i) { return draws[i]; });
  }
  std::vector<std::uint32_t> numbers;
  const auto draws = draw_with_replacement(renumber(samples, numbers), seed);
  return drawn(samples, [&](std::size_t i) { return draws[numbers[i]]; });
}

std::vector<Sample> Resampler::subsample(const std::vector<Sample>& samples, std::size_t count,
                                         std::uint64_t seed) const {
  if (!grouped() || count >= samples.size()) {
    return thin(samples, count, seed);
  }
  std::vector<std::uint32_t> numbers;
  std::vector<std::uint8_t> draws(renumber(samples, numbers));
  const std::size_t n_drawn = (count * draws.size() + samples.size() - 1) / samples.size();
  draw_without_replacement(draws.size(), n_drawn, seed,
                           [&](std::size_t group, bool chosen) { draws[group] = chosen; });
  return drawn(samples, [&](std::size_t i) { return draws[numbers[i]]; });
}

Samples Resampler::draw_groups(Samples samples, RowNumbers numbers, Lottery lottery,
                               std::vector<Sample>& room, const Runner& runner) const {
  return draw_winners(samples, numbers, grouped() ? groups_.data() : nullptr, 0, lottery, room,
                      runner);
}

Samples draw_stretches(Samples samples, RowNumbers numbers, std::uint32_t stretch, Lottery lottery,
                       std::vector<Sample>& room, const Runner& runner) {
  return draw_winners(samples, numbers, nullptr, stretch, lottery, room, runner);
}

Halves::Halves(const Resampler& resampler)
    : resampler_(resampler), marks_(resampler.grouped() ? resampler.n_groups() : 0) {}

void Halves::restart() {
  n_dealt_ = 0;
  for (; !met_.empty(); met_.pop_back()) {
    marks_[met_.back()] = 0;
  }
}

std::uint32_t Halves::half_of(std::uint32_t row) {
  if (!resampler_.grouped()) {
    return n_dealt_++ % 2;
  }
  const std::uint32_t group = resampler_.group_of(row);
  if (marks_[group] == 0) {
    marks_[group] = static_cast<std::uint8_t>(1 + n_dealt_++ % 2);
    met_.push_back(group);
  }
  return marks_[group] - 1U;
}

std::vector<Sample> thin(const std::vector<Sample>& samples, std::size_t count,
                         std::uint64_t seed) {
  if (count >= samples.size()) {
    return samples;
  }
  std::vector<Sample> kept(count);
  std::size_t taken = 0;
  draw_without_replacement(samples.size(), count, seed, [&](std::size_t i, bool chosen) {
    kept[taken] = samples[i];
    taken += chosen;
  });
  return kept;
}

std::vector<Sample> some_left_out(const std::vector<Sample>& samples,
                                  const std::vector<Sample>& bag, std::size_t n_draws,
                                  std::uint64_t seed) {
  if (samples.size() <= n_draws) {
    return without(samples, bag);
  }
  RandomStream random(seed);
  std::vector<Sample> rest;
  auto next = bag.begin();
  for (std::size_t draw = 0; draw < n_draws; ++draw) {
    const std::size_t first = draw * samples.size() / n_draws;
    const auto size = static_cast<std::uint32_t>((draw + 1) * samples.size() / n_draws - first);
    const Sample sample = samples[first + random.below(size)];
    // Rows ascend, so the sample lies no further on than the difference of the rows.
    if (next != bag.end() && next->row < sample.row) {
      const auto last = next + std::min<std::ptrdiff_t>(sample.row - next->row, bag.end() - next);
      next = std::partition_point(next, last, [&](Sample other) { return other.row < sample.row; });
    }
    if (next == bag.end() || next->row != sample.row) {
      rest.push_back(sample);
    }
  }
  return rest;
}

RowList shuffled_rows(std::size_t count, std::uint64_t seed) {
  RowList rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  RandomStream(seed).sample(rows.data(), count, count);
  return rows;
}

}  // namespace rankmedian::detail
