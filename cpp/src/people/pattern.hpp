// All that one person answered, in a form that is equal for people who answered alike.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

#include "ranking/stages.hpp"

namespace rankmedian::detail::people {

struct Answer {
  /// Its first entry. Those at kLast follow the ranked ones.
  std::size_t start;
  std::uint16_t n_ranked;
  std::uint16_t size;
  bool draws;
  /// The power of its likelihood: how often it was given, times its weight beside the person's
  /// heaviest row.
  double times;
};

struct Pattern {
  /// Those that take part in some answer, in ascending order.
  std::vector<std::uint16_t> items;
  /// Their places are in `items`.
  std::vector<Stages::Entry> entries;
  std::vector<Answer> answers;

  bool repeats() const { return answers.size() > 1 || answers[0].times > 1; }
  /// What its likelihood costs, in units of an item that is chosen.
  std::size_t work() const;
};

/// The distinct patterns, built one person at a time.
class Patterns {
 public:
  /// The places of `entries` are items, and those at kLast have the end `entries.size()`.
  void add_answer(std::vector<Stages::Entry> entries, std::size_t n_ranked, bool draws,
                  double times);
  /// The number of the pattern that the answers since the last call make.
  std::size_t end_person();

  std::size_t size() const { return patterns_.size(); }
  /// It stays in place while others are added.
  const Pattern& operator[](std::size_t number) const { return patterns_[number]; }

 private:
  struct Pending {
    std::vector<Stages::Entry> entries;
    Answer answer;
    std::string key;
  };
  Pattern from_pending() const;

  std::vector<Pending> pending_;
  std::deque<Pattern> patterns_;
  std::unordered_map<std::string, std::size_t> numbers_;
};

}  // namespace rankmedian::detail::people
