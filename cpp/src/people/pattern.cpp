#include "people/pattern.hpp"

#include <algorithm>
#include <utility>

namespace rankmedian::detail::people {
namespace {

/// Summing over the orders of a group costs each of its items up to this many times as much.
constexpr std::size_t kMostWorkOfTied = 40;

template <class Value>
void append(std::string& key, const Value* values, std::size_t count) {
  key.append(reinterpret_cast<const char*>(values), count * sizeof(Value));
}

}  // namespace

std::size_t Pattern::work() const {
  std::size_t total = items.size();
  for (const Answer& answer : answers) {
    total += answer.size;
    for (std::size_t at = 0, end = 0; at < answer.n_ranked; at = end) {
      end = entries[answer.start + at].end;
      const std::size_t size = end - at;
      if (size > 1 && !answer.draws && end < answer.size) {
        total += size * std::min(size * size / 2, kMostWorkOfTied);
      }
    }
  }
  return total;
}

void Patterns::add_answer(std::vector<Stages::Entry> entries, std::size_t n_ranked, bool draws,
                          double times) {
  std::sort(entries.begin(), entries.end(), [](Stages::Entry a, Stages::Entry b) {
    return std::pair(a.end, a.place) < std::pair(b.end, b.place);
  });
  const std::uint16_t head[] = {static_cast<std::uint16_t>(n_ranked),
                                static_cast<std::uint16_t>(entries.size()), draws};
  std::string key;
  append(key, head, std::size(head));
  append(key, entries.data(), entries.size());
  pending_.push_back({std::move(entries), {0, head[0], head[1], draws, times}, std::move(key)});
}

std::size_t Patterns::end_person() {
  std::stable_sort(pending_.begin(), pending_.end(),
                   [](const Pending& a, const Pending& b) { return a.key < b.key; });
  std::size_t last = 0;
  for (std::size_t at = 1; at < pending_.size(); ++at) {
    if (pending_[at].key == pending_[last].key) {
      pending_[last].answer.times += pending_[at].answer.times;
    } else if (++last < at) {
      pending_[last] = std::move(pending_[at]);
    }
  }
  pending_.resize(last + 1);
  std::string key;
  for (const Pending& each : pending_) {
    key += each.key;
    append(key, &each.answer.times, 1);
  }
  const auto [known, is_new] = numbers_.emplace(std::move(key), patterns_.size());
  if (is_new) {
    patterns_.push_back(from_pending());
  }
  pending_.clear();
  return known->second;
}

Pattern Patterns::from_pending() const {
  Pattern pattern;
  for (const Pending& each : pending_) {
    pattern.answers.push_back(each.answer);
    pattern.answers.back().start = pattern.entries.size();
    pattern.entries.insert(pattern.entries.end(), each.entries.begin(), each.entries.end());
  }
  std::vector<std::uint16_t> items;
  items.reserve(pattern.entries.size());
  for (const Stages::Entry entry : pattern.entries) {
    items.push_back(entry.place);
  }
  std::sort(items.begin(), items.end());
  pattern.items.assign(items.begin(), std::unique(items.begin(), items.end()));
  for (Stages::Entry& entry : pattern.entries) {
    const auto found = std::lower_bound(pattern.items.begin(), pattern.items.end(), entry.place);
    entry.place = static_cast<std::uint16_t>(found - pattern.items.begin());
  }
  return pattern;
}

}  // namespace rankmedian::detail::people
