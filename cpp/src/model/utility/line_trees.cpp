#include "model/utility/line_trees.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/tree/ensemble.hpp"
#include "model/tree/tree_file.hpp"
#include "model/tree/walker.hpp"

namespace rankmedian::detail {
namespace {

class LineTrees final : public UtilityPart {
 public:
  using Trees = std::shared_ptr<const ValueTrees<std::int16_t>>;

  LineTrees(LineColumns columns, Trees trees)
      : columns_(std::move(columns)), trees_(std::move(trees)) {}

  Tag tag() const override { return kLineTrees; }

  std::unique_ptr<PartEngine> engine(std::size_t /*max_rows*/) const override {
    return std::make_unique<Walks>(*this);
  }

  PartPointer with_items(const Schema& schema) const override {
    return std::make_shared<LineTrees>(LineColumns(schema, columns_.named()), trees_);
  }

  void write(ByteWriter& out) const override {
    out.varint(columns_.named().size());
    for (const std::int32_t item : columns_.named()) {
      out.varint(static_cast<std::uint64_t>(item));
    }
    write_trees(out, *trees_, 1);
  }

 private:
  /// Lines wait until they fill a group of walks.
  class Walks final : public PartEngine {
   public:
    explicit Walks(const LineTrees& part)
        : part_(part),
          walker_(part.trees_->shapes, kWalks),
          waiting_(kWalks * part.columns_.width()),
          means_(part.columns_.n_means()) {}

    void add(const Lines& lines, float weight, float* scores) override {
      const LineColumns& columns = part_.columns_;
      const std::size_t n_features = columns.n_features();
      const std::size_t n_lines = lines.starts[lines.n_rows];
      for (std::size_t row = 0, line = 0; row < lines.n_rows; ++row) {
        const std::size_t end = lines.starts[row + 1];
        columns.find_means(lines.attributes + line * columns.n_varying(), end - line,
                           means_.data());
        for (; line < end; ++line) {
          const std::size_t place = line % kWalks;
          float* rest = std::copy_n(lines.features + row * n_features, n_features,
                                    &waiting_[place * columns.width()]);
          columns.write(lines.items[line], lines.attributes + line * columns.n_varying(),
                        means_.data(), rest);
          if (place + 1 == kWalks || line + 1 == n_lines) {
            walk(place + 1, weight * BoostedTrees::kUnit, scores + line - place);
          }
        }
      }
    }

   private:
    void walk(std::size_t count, float factor, float* scores) {
      std::int32_t sums[kWalks];
      walker_.load(waiting_.data(), kWalks);
      walker_.sum_leaves(part_.trees_->values.data(), sums);
      for (std::size_t at = 0; at < count; ++at) {
        scores[at] += factor * static_cast<float>(sums[at]);
      }
    }

    const LineTrees& part_;
    Walker walker_;
    std::vector<float> waiting_;
    std::vector<double> means_;
  };

  LineColumns columns_;
  Trees trees_;
};

}  // namespace

LineColumns::LineColumns(const Schema& schema, std::vector<std::int32_t> named)
    : schema_{schema.features, {}},
      n_features_(schema.features.size()),
      n_fixed_(schema.fixed_attributes.size()),
      n_varying_(schema.attributes.size()),
      named_(std::move(named)),
      fixed_values_(schema.fixed_values),
      codes_(schema.items.size(), NAN) {
  std::vector<Feature>& columns = schema_.features;
  columns.insert(columns.end(), schema.fixed_attributes.begin(), schema.fixed_attributes.end());
  columns.insert(columns.end(), schema.attributes.begin(), schema.attributes.end());
  for (std::size_t at = 0; at < n_varying_; ++at) {
    if (!schema.attributes[at].categorical) {
      numbers_.push_back(at);
      columns.emplace_back();
    }
  }
  columns.push_back({"", true, std::vector<std::string>(named_.size())});
  for (std::size_t code = 0; code < named_.size(); ++code) {
    codes_[named_[code]] = static_cast<float>(code);
  }
}

std::ptrdiff_t LineColumns::attribute_of(std::size_t column) const {
  const std::size_t n_plain = n_fixed_ + n_varying_;
  if (column < n_features_ || column + 1 == width()) {
    return -1;
  }
  const std::size_t at = column - n_features_;
  return static_cast<std::ptrdiff_t>(at < n_plain ? at : n_fixed_ + numbers_[at - n_plain]);
}

void LineColumns::find_means(const float* attributes, std::size_t n_lines, double* means) const {
  for (const std::size_t number : numbers_) {
    double sum = 0;
    double count = 0;
    for (std::size_t line = 0; line < n_lines; ++line) {
      const float value = attributes[line * n_varying_ + number];
      sum += std::isnan(value) ? 0 : value;
      count += std::isnan(value) ? 0 : 1;
    }
    *means++ = sum / std::max(count, 1.0);
  }
}

void LineColumns::write(std::size_t item, const float* attributes, const double* means,
                        float* columns) const {
  constexpr double kMost = std::numeric_limits<float>::max();
  columns = std::copy_n(fixed_values_.data() + item * n_fixed_, n_fixed_, columns);
  columns = std::copy_n(attributes, n_varying_, columns);
  for (const std::size_t number : numbers_) {
    *columns++ = static_cast<float>(std::clamp(attributes[number] - *means++, -kMost, kMost));
  }
  *columns = codes_[item];
}

PartPointer line_trees(LineColumns columns, ValueTrees<std::int16_t> trees) {
  return std::make_shared<LineTrees>(
      std::move(columns), std::make_shared<const ValueTrees<std::int16_t>>(std::move(trees)));
}

PartPointer read_line_trees(ByteReader& in, const Schema& schema) {
  const std::size_t n_items = schema.items.size();
  std::vector<std::int32_t> named(in.index(n_items + 1, "the number of named items"));
  std::int32_t previous = -1;
  for (std::int32_t& item : named) {
    item = static_cast<std::int32_t>(in.index(n_items, "a named item"));
    in.check(item > previous, "the named items do not ascend");
    previous = item;
  }
  LineColumns columns(schema, std::move(named));
  auto trees = read_trees<std::int16_t>(in, columns.schema(), 1, BoostedTrees::kMaxRounds);
  return line_trees(std::move(columns), std::move(trees));
}

}  // namespace rankmedian::detail
