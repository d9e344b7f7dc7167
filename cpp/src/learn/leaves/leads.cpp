#include "learn/leaves/leads.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockRows = 512;

}  // namespace

Leads::Leads(const RankingsView& rankings, const Runner& runner)
    : n_items_(rankings.n_items), starts_(rankings.n_rows + 1), n_ranked_(rankings.n_rows) {
  const bool last = rankings.unranked == Unranked::last;
  RowReader counter(rankings);
  for (std::size_t row = 0; row < n_rows(); ++row) {
    n_ranked_[row] = static_cast<std::uint16_t>(counter.ranked(row).size);
    starts_[row + 1] = starts_[row] + (last ? n_items_ : n_ranked_[row]);
  }
  // The spare one lets a row with no item point somewhere.
  leads_.resize(size() + 1);
  items_.resize(full() ? n_items_ : size() + 1);
  std::iota(items_.begin(), items_.end(), 0);
  runner.for_each((n_rows() + kBlockRows - 1) / kBlockRows, [&](std::size_t block, int) {
    RowReader reader(rankings);
    std::vector<std::pair<float, std::int32_t>> order;
    const std::size_t end = std::min(n_rows(), (block + 1) * kBlockRows);
    for (std::size_t row = block * kBlockRows; row < end; ++row) {
      const RankedItems ranked = reader.ranked(row);
      const std::size_t size = starts_[row + 1] - starts_[row];
      order.resize(ranked.size);
      for (std::size_t at = 0; at < ranked.size; ++at) {
        order[at] = {ranked.ranks[at], full() ? ranked.items[at] : static_cast<std::int32_t>(at)};
      }
      std::sort(order.begin(), order.end(),
                [](const auto& a, const auto& b) { return a.first < b.first; });
      std::int16_t* leads = &leads_[starts_[row]];
      std::fill_n(leads, size, static_cast<std::int16_t>(-n_ranked_[row]));
      for (std::size_t better = 0, past = 0; better < order.size(); better = past) {
        while (past < order.size() && order[past].first == order[better].first) {
          ++past;
        }
        const int lead = static_cast<int>(size - past) - static_cast<int>(better);
        for (std::size_t at = better; at < past; ++at) {
          leads[order[at].second] = static_cast<std::int16_t>(lead);
        }
      }
      if (!full()) {
        std::copy_n(ranked.items, ranked.size, &items_[starts_[row]]);
      }
    }
  });
}

Leads::Leads(const Leads& all, Samples rows)
    : n_items_(all.n_items_), starts_(rows.size + 1), n_ranked_(rows.size) {
  // Each loop's reads are independent, so their cache misses overlap.
  std::vector<std::size_t> origins(rows.size);
  for (std::size_t at = 0; at < rows.size; ++at) {
    const std::uint32_t row = rows.data[at].row;
    origins[at] = all.starts_[row];
    starts_[at + 1] = starts_[at] + (all.starts_[row + 1] - all.starts_[row]);
    n_ranked_[at] = all.n_ranked_[row];
  }
  items_.resize(size() + 1);
  leads_.resize(size() + 1);
  for (std::size_t at = 0; at < rows.size; ++at) {
    for (std::size_t to = starts_[at], from = origins[at]; to < starts_[at + 1]; ++to, ++from) {
      items_[to] = all.items_[from];
      leads_[to] = all.leads_[from];
    }
  }
}

}  // namespace rankmedian::detail
