#include "learn/leaves/leads.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockRows = 512;

}  // namespace

Leads::Leads(const RankingsView& rankings, const Runner& runner)
    : n_items_(rankings.n_items),
      draws_(has_draws(rankings.ties)),
      starts_(rankings.n_rows + 1),
      n_ranked_(rankings.n_rows) {
  RowReader counter(rankings);
  for (std::size_t index = 0; index < n_rows(); ++index) {
    if (index % kBlockRows == 0) {
      runner.poll();
    }
    const Row row = counter.read(index);
    n_ranked_[index] = static_cast<std::uint16_t>(row.n_ranked);
    starts_[index + 1] = starts_[index] + row.size;
  }
  // The spare one lets a row with no item point somewhere.
  leads_.resize(size() + 1);
  items_.resize(full() ? n_items_ : size() + 1);
  std::iota(items_.begin(), items_.end(), 0);
  runner.for_each((n_rows() + kBlockRows - 1) / kBlockRows, [&](std::size_t block, int) {
    RowReader reader(rankings);
    RowSorter sorter;
    const std::size_t end = std::min(n_rows(), (block + 1) * kBlockRows);
    for (std::size_t index = block * kBlockRows; index < end; ++index) {
      const Row row = reader.read(index);
      const Stages stages = sorter.stages(row);
      std::int16_t* leads = &leads_[starts_[index]];
      std::fill_n(leads, row.size, static_cast<std::int16_t>(-n_ranked_[index]));
      for (int at = 0, better = 0; at < n_ranked_[index]; ++at) {
        better = at == stages.entries[better].end ? at : better;
        const auto [place, past] = stages.entries[at];
        leads[place] = static_cast<std::int16_t>(static_cast<int>(row.size) - past - better);
      }
      if (!full()) {
        std::copy_n(row.items, row.size, &items_[starts_[index]]);
      }
    }
  });
}

}  // namespace rankmedian::detail
