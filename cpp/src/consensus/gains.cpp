#include "consensus/gains.hpp"

namespace rankmedian::detail {

double gain_of_order(const Gains& gains, const std::int32_t* order) {
  double total = 0;
  for (std::size_t place = 0; place < gains.n; ++place) {
    const double* row = gains.row(order[place]);
    double sum = 0;
    for (std::size_t later = place + 1; later < gains.n; ++later) {
      sum += row[order[later]];
    }
    total += sum;
  }
  return total;
}

// An insertion sort allocates nothing, and stays sound though near-equality is not transitive.
void sort_by_score(const double* scores, double tolerance, std::size_t n, std::int32_t* order) {
  for (std::size_t next = 1; next < n; ++next) {
    const std::int32_t item = order[next];
    const double bar = scores[item] - tolerance;
    std::size_t place = next;
    for (; place > 0 && scores[order[place - 1]] < bar; --place) {
      order[place] = order[place - 1];
    }
    order[place] = item;
  }
}

void borda_order(const Gains& margins, double* scores, std::int32_t* order) {
  const std::size_t n = margins.n;
  for (std::size_t item = 0; item < n; ++item) {
    const double* row = margins.row(item);
    double sum = 0;
    for (std::size_t other = 0; other < n; ++other) {
      sum += row[other];
    }
    scores[item] = sum;
    order[item] = static_cast<std::int32_t>(item);
  }
  sort_by_score(scores, margins.tolerance, n, order);
}

bool sort_by_copeland(const Gains& margins, double* scores, std::int32_t* order) {
  const std::size_t n = margins.n;
  for (std::size_t item = 0; item < n; ++item) {
    const double* row = margins.row(item);
    int losses = 0;
    for (std::size_t other = 0; other < n; ++other) {
      losses += row[other] < -margins.tolerance;
    }
    scores[item] = -losses;
  }
  sort_by_score(scores, 0, n, order);
  for (std::size_t place = 0; place < n; ++place) {
    if (-scores[order[place]] != static_cast<double>(place)) {
      return false;
    }
  }
  return true;
}

}  // namespace rankmedian::detail
