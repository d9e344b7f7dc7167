// A survey as the patterns of its people's answers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "people/pattern.hpp"
#include "platform/runner.hpp"
#include "rankmedian/summary.hpp"

namespace rankmedian::detail::people {

/// The people who share a pattern.
struct Alike {
  const Pattern* pattern = nullptr;
  double count = 0;
  /// The sums of their weights, and of the squares of those.
  double weight = 0;
  double squares = 0;

  void add(const Alike& others) {
    count += others.count;
    weight += others.weight;
    squares += others.squares;
  }
  void add(double people, double each) {
    count += people;
    weight += people * each;
    squares += people * each * each;
  }
};

using Crowd = std::vector<Alike>;

Alike total_of(const Crowd& crowd);
/// In units of Pattern::work().
double work_of(const Crowd& crowd);
/// Scales the weights to sum to Kish's effective number of people, so that they add no evidence.
Crowd as_evidence(Crowd crowd);
/// The crowd if its work is within `most_work`, or else a sample of it, with weights as evidence.
Crowd affordable(const Crowd& crowd, std::size_t n_items, double most_work, std::uint64_t seed);

/// Work on a crowd is cut into runs that depend on its size alone, so that sums keep their order.
struct Runs {
  explicit Runs(std::size_t size);
  std::size_t start(std::size_t run) const { return size * run / count; }

  std::size_t size;
  std::size_t count;
};

class Panel {
 public:
  static constexpr std::size_t kNoPattern = SIZE_MAX;

  /// Checks the survey, which must outlive the panel.
  Panel(const SummaryData& survey, const Runner& runner);
  Panel(const Panel&) = delete;
  Panel& operator=(const Panel&) = delete;

  std::size_t n_items() const { return common_.size(); }
  /// In the order of the patterns' numbers, with weights as evidence.
  const Crowd& crowd() const { return crowd_; }
  /// The number of each person's pattern, or kNoPattern for one with no usable row.
  const std::vector<std::size_t>& pattern_of() const { return pattern_of_; }
  /// The crowd dealt into folds of whole people. Each has every pattern, some with no people.
  std::vector<Crowd> folds(std::size_t n_folds, std::uint64_t seed) const;

  /// The worths of one Plackett-Luce model for all, and their centred logarithms.
  const std::vector<double>& common() const { return common_; }
  const std::vector<double>& log_common() const { return log_common_; }

 private:
  struct Member {
    std::size_t pattern;
    std::uint32_t first_row;
    double weight;
  };

  SummaryData survey_;
  Patterns patterns_;
  std::vector<Member> members_;
  Crowd crowd_;
  std::vector<std::size_t> pattern_of_;
  std::vector<double> common_;
  std::vector<double> log_common_;
};

/// Keeps the square of a ratio of worths within a double.
constexpr double kMaxLogWorth = 150;

/// Turns logarithms into worths that sum to 1.
void to_worths(double* values, std::size_t size);

}  // namespace rankmedian::detail::people
