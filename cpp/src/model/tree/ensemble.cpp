#include "model/tree/ensemble.hpp"

#include "model/tree/leaf_sums.hpp"
#include "platform/limits.hpp"
#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

/// With fewer rows than this, a tree would leave the cache before it paid for its loading.
constexpr std::size_t kRowsWorthATreePass = 128;

template <class Value>
std::vector<const Tree*> shapes_of(const std::vector<ValueTree<Value>>& trees) {
  std::vector<const Tree*> shapes;
  shapes.reserve(trees.size());
  for (const auto& tree : trees) {
    shapes.push_back(&tree.tree);
  }
  return shapes;
}

RANKMEDIAN_INLINE void logistic_of_sums(const float* start, const std::int32_t* sums,
                                        std::size_t n_pairs, float* pairs) {
  for (std::size_t pair = 0; pair < n_pairs; ++pair) {
    pairs[pair] = logistic(start[pair] + static_cast<float>(sums[pair]) * BoostedTrees::kUnit);
  }
}

}  // namespace

template <class Value>
class Ensemble<Value>::SumEngine final : public Engine {
 public:
  SumEngine(const Ensemble& model, std::size_t max_rows)
      : model_(model),
        walker_(model.packed_, max_rows),
        width_(sum_width<RunningSum<Value>>(model.n_pairs_)),
        sums_(max_rows < kRowsWorthATreePass ? width_ : max_rows * width_),
        running_(max_rows < kRowsWorthATreePass ? 0 : max_rows * width_) {}

  void predict(const float* rows, std::size_t n_rows, float* pairs) override {
    const std::size_t n_pairs = model_.n_pairs_;
    const auto& values = model_.values_;
    walker_.load(rows, n_rows);
    if (n_rows < kRowsWorthATreePass) {
      for (std::size_t row = 0; row < n_rows; ++row) {
        sum_row_leaves(values.data(), walker_.walk_trees(row), values.size(), n_pairs,
                       sums_.data());
        model_.finish(sums_.data(), pairs + row * n_pairs);
      }
      return;
    }
    const std::size_t size = n_rows * width_;
    std::fill_n(sums_.begin(), size, 0);
    for (std::size_t first = 0; first < values.size(); first += kRunningTrees<Value>) {
      std::fill_n(running_.begin(), size, 0);
      for (std::size_t t = first; t < std::min(values.size(), first + kRunningTrees<Value>); ++t) {
        add_tree_leaves(values[t], walker_.walk_rows(t), n_rows, n_pairs, running_.data());
      }
      std::transform(running_.data(), running_.data() + size, sums_.data(), sums_.data(),
                     std::plus<>());
    }
    for (std::size_t row = 0; row < n_rows; ++row) {
      model_.finish(&sums_[row * width_], pairs + row * n_pairs);
    }
  }

 private:
  const Ensemble& model_;
  Walker walker_;
  std::size_t width_;
  LineVector<std::int32_t> sums_;
  LineVector<RunningSum<Value>> running_;
};

template <class Value>
Ensemble<Value>::Ensemble(std::vector<ValueTree<Value>> trees, const Schema& schema,
                          const Runner& runner)
    : n_pairs_(n_pairs(schema.items.size())),
      trees_(std::move(trees)),
      packed_(shapes_of(trees_), schema, runner) {
  for (const auto& tree : trees_) {
    values_.push_back(tree.values.data());
  }
}

template <class Value>
std::unique_ptr<Engine> Ensemble<Value>::engine(std::size_t max_rows) const {
  return std::make_unique<SumEngine>(*this, max_rows);
}

template <class Value>
std::vector<ValueTree<Value>> Ensemble<Value>::read_trees(ByteReader& in, const Schema& schema,
                                                          std::size_t limit) {
  const std::size_t n_trees = in.count(5, "the number of trees");
  in.check(n_trees <= limit, "the number of trees is past its limit");
  std::vector<ValueTree<Value>> trees(n_trees);
  for (auto& tree : trees) {
    tree = read_tree<Value>(in, schema);
  }
  return trees;
}

template <class Value>
void Ensemble<Value>::write_trees(ByteWriter& out) const {
  out.varint(trees_.size());
  for (const auto& tree : trees_) {
    write_tree(out, tree, n_pairs_);
  }
}

template class Ensemble<std::uint8_t>;
template class Ensemble<std::int16_t>;

PredictorPointer Forest::read(ByteReader& in, const Schema& schema) {
  auto trees = read_trees(in, schema, kMaxTrees);
  in.check(!trees.empty(), "a forest has no trees");
  return std::make_shared<Forest>(std::move(trees), schema, Runner::one_thread());
}

void Forest::finish(const std::int32_t* sums, float* pairs) const {
  const std::size_t n_trees = trees().size();
  for (std::size_t pair = 0; pair < n_pairs_; ++pair) {
    pairs[pair] = mean(sums[pair], n_trees);
  }
}

PredictorPointer BoostedTrees::read(ByteReader& in, const Schema& schema) {
  std::vector<float> start = in.floats(n_pairs(schema.items.size()));
  return std::make_shared<BoostedTrees>(std::move(start), read_trees(in, schema, kMaxRounds),
                                        schema, Runner::one_thread());
}

void BoostedTrees::write(ByteWriter& out) const {
  out.floats(start_);
  write_trees(out);
}

void BoostedTrees::finish(const std::int32_t* sums, float* pairs) const {
  vectorised<logistic_of_sums>(start_.data(), sums, n_pairs_, pairs);
}

}  // namespace rankmedian::detail
