#include "learn/distill/symmetric_builder.hpp"

#include <algorithm>
#include <cmath>

#include "consensus/score_sort.hpp"
#include "learn/boosting/booster.hpp"
#include "learn/distill/level_search.hpp"
#include "learn/held_out_pairs.hpp"
#include "learn/objective/teacher.hpp"
#include "learn/rows.hpp"
#include "learn/tuning/leaf_choice.hpp"

namespace rankmedian::detail {
namespace {

/// Sums run over this many parts of the points, whatever the threads.
constexpr std::size_t kParts = 8;
constexpr std::size_t kStartSteps = 6;
/// Questions are chosen on this many blocks times columns, or on the least blocks. Leaves use all.
constexpr std::size_t kSearchedCells = 12'288;
constexpr std::size_t kLeastSearchedBlocks = 512;
/// On average. With fewer points, trees are shallower.
constexpr std::size_t kLeastLeafPoints = 32;
/// Added to the Hessian of a Newton step.
constexpr double kDamping = 0.5;
/// The penalty on half a value's square, which keeps the file small.
constexpr double kDecay = 0.1;
constexpr double kLongestStep = 2;
/// The link is fitted to about this many pairs.
constexpr std::size_t kLinkPairs = std::size_t{1} << 15;

struct CodedTree {
  std::vector<CodedQuestion> questions;
  /// A row for each leaf.
  std::vector<std::int8_t> values;
};

/// Trees whose nodes of one level all ask the same question.
class SymmetricBuilder final : public TreeBuilder {
 public:
  SymmetricBuilder(const TeacherLoss& loss, const std::vector<CodedColumn>& columns,
                   std::size_t max_depth, const Runner& runner)
      : start(loss.n_outputs()),
        columns_(columns),
        runner_(runner),
        n_blocks_(loss.answers.n_blocks),
        width_(loss.n_outputs()),
        depth_(max_depth),
        // Where all scores move at once, each item's opponents move the other way too.
        together_(loss.on_pairs ? 1 : 1 + 1 / static_cast<double>(width_ - 1)),
        leaves_(n_blocks_ * kBlock),
        search_(columns, kDamping, runner) {
    while (depth_ > 1 && kLeastLeafPoints << depth_ > n_blocks_ * kBlock) {
      --depth_;
    }
  }

  std::size_t n_start_steps() const override { return kStartSteps; }

  void move_start(Samples /*rows*/, const Derivatives& derivatives, float* outputs) override {
    CodedTree root{{}, std::vector<std::int8_t>(width_)};
    improve(root, derivatives, outputs);
    for (std::size_t output = 0; output < width_; ++output) {
      start[output] += static_cast<float>(root.values[output]) * SymmetricTrees::kUnit;
    }
  }

  void add_tree(Round& round, const Derivatives& derivatives, float* outputs) override {
    const std::size_t count = std::min(
        n_blocks_,
        std::max(kLeastSearchedBlocks, kSearchedCells / std::max<std::size_t>(columns_.size(), 1)));
    const std::size_t first = round.random.below(static_cast<std::uint32_t>(n_blocks_ - count + 1));
    write_entries(first, count, derivatives, round.random);
    CodedTree& tree = trees.emplace_back();
    tree.questions = search_.grow(entries_, first * kBlock, depth_, round.random);
    tree.values.resize(width_ << tree.questions.size());
    improve(tree, derivatives, outputs);
  }

  /// Takes a Newton step in each leaf of a tree whose values are in the outputs already.
  void improve(CodedTree& tree, const Derivatives& derivatives, float* outputs) {
    const std::size_t size = tree.values.size();
    const std::size_t n_leaves = size / width_;
    sum_leaves(tree, derivatives);
    std::vector<float> steps(size);
    for (std::size_t at = 0; at < size; ++at) {
      const float* sums = &sums_[at / width_ * 2 * width_ + at % width_];
      const double old = tree.values[at] * double{SymmetricTrees::kUnit};
      const double newton =
          (sums[0] - kDecay * old) / (together_ * sums[width_] + kDamping + kDecay);
      const double value = old + std::clamp(newton, -kLongestStep, kLongestStep);
      const double units = std::clamp(std::round(value / SymmetricTrees::kUnit), -127.0, 127.0);
      tree.values[at] = static_cast<std::int8_t>(units);
      steps[at % width_ * n_leaves + at / width_] =
          static_cast<float>(units * SymmetricTrees::kUnit - old);
    }
    advance(steps, n_leaves, outputs);
  }

  const std::vector<double>& gains() const { return search_.gains(); }

  std::vector<float> start;
  std::vector<CodedTree> trees;

 private:
  template <class Work>
  void for_each_part(std::size_t n_blocks, Work work) const {
    runner_.for_each(kParts, [&](std::size_t part, int) {
      for (std::size_t block = n_blocks * part / kParts; block < n_blocks * (part + 1) / kParts;
           ++block) {
        work(part, block);
      }
    });
  }

  /// Finds each point's leaf, and leaves the sums of all parts in those of the first.
  void sum_leaves(const CodedTree& tree, const Derivatives& derivatives) {
    const std::size_t size = 2 * tree.values.size();
    sums_.assign(kParts * size, 0);
    for_each_part(n_blocks_, [&](std::size_t part, std::size_t block) {
      std::uint8_t* __restrict leaves = &leaves_[block * kBlock];
      std::fill_n(leaves, kBlock, 0);
      for (const CodedQuestion& question : tree.questions) {
        const std::uint16_t* codes = &columns_[question.column].codes[block * kBlock];
        const std::uint8_t* answers = question.answers.data();
        for (std::size_t point = 0; point < kBlock; ++point) {
          leaves[point] = static_cast<std::uint8_t>(2 * leaves[point] + answers[codes[point]]);
        }
      }
      const float* gradients = &derivatives.gradients()[block * width_ * kBlock];
      const float* hessians = &derivatives.hessians()[block * width_ * kBlock];
      for (std::size_t point = 0; point < kBlock; ++point) {
        float* __restrict sums = &sums_[part * size + leaves[point] * width_ * 2];
        for (std::size_t output = 0; output < width_; ++output) {
          sums[output] += gradients[output * kBlock + point];
          sums[width_ + output] += hessians[output * kBlock + point];
        }
      }
    });
    for (std::size_t part = 1; part < kParts; ++part) {
      std::transform(sums_.data(), sums_.data() + size, &sums_[part * size], sums_.data(),
                     std::plus<>());
    }
  }

  /// `steps` is (outputs, leaves).
  void advance(const std::vector<float>& steps, std::size_t n_leaves, float* all) {
    for_each_part(n_blocks_, [&](std::size_t, std::size_t block) {
      const std::uint8_t* leaves = &leaves_[block * kBlock];
      for (std::size_t output = 0; output < width_; ++output) {
        float* __restrict outputs = all + (block * width_ + output) * kBlock;
        const float* own = &steps[output * n_leaves];
        for (std::size_t point = 0; point < kBlock; ++point) {
          outputs[point] += own[leaves[point]];
        }
      }
    });
  }

  /// More outputs than lanes share them, at random and with random signs.
  void write_entries(std::size_t first, std::size_t count, const Derivatives& derivatives,
                     RandomStream& random) {
    RowList order = all_rows(width_);
    random.sample(order.data(), width_, width_);
    std::vector<float> signs(width_);
    std::generate(signs.begin(), signs.end(), [&] { return random.below(2) == 0 ? 1.0F : -1.0F; });
    entries_.assign(count * kBlock, Entry{});
    for_each_part(count, [&](std::size_t, std::size_t at) {
      for (std::size_t place = 0; place < width_; ++place) {
        const std::size_t own = ((first + at) * width_ + order[place]) * kBlock;
        for (std::size_t point = 0; point < kBlock; ++point) {
          float* lane = &entries_[at * kBlock + point].values[place % kLanes];
          lane[0] += signs[place] * derivatives.gradients()[own + point];
          lane[kLanes] += derivatives.hessians()[own + point];
        }
      }
    });
  }

  const std::vector<CodedColumn>& columns_;
  const Runner& runner_;
  std::size_t n_blocks_;
  std::size_t width_;
  std::size_t depth_;
  double together_;
  /// Of each point, in the tree at hand.
  std::vector<std::uint8_t> leaves_;
  /// (kParts, leaves, 2, width_): gradients and Hessians.
  std::vector<float> sums_;
  std::vector<Entry> entries_;
  LevelSearch search_;
};

/// Whether the later half of the trees has gained too little.
bool has_levelled(const std::vector<double>& losses) {
  return losses.size() > 2 && losses[(losses.size() - 1) / 2] - losses.back() < kLeastStudentGain;
}

Link fit_link(const TeacherLoss& loss, const float* outputs, const Runner& runner) {
  const std::vector<float> margins = loss.margins(outputs, kLinkPairs);
  const auto first = loss.answers.probabilities.begin();
  Link link = Link::plain(loss.on_pairs ? 0 : loss.answers.n_items);
  fit_pieces(HeldOutPairs({first, first + margins.size()}), margins, 0.5, link, runner);
  return link;
}

}  // namespace

BoostedStudent boost_student(const Model& teacher, const Points& points,
                             const StudentOptions& options, const Runner& runner) {
  const Answers answers(teacher, points, RandomStream(options.seed, 3).next(), runner);
  // Ties and Borda's sums depend on the sizes of all probabilities, which scores would lose.
  const bool needs_pairs =
      !is_a_sort(teacher.decoding()) && answers.n_items <= kStudentPairs.most_items;
  const LeafChoice choice =
      choose_leaves(Leaves::automatic, needs_pairs, {points.size(), answers.n_items}, kStudentPairs,
                    [&] { return Gain{loss_of_borda(answers), 0}; });
  const TeacherLoss loss(answers, choice.leaves == Leaves::pairs, teacher.decoding());
  const std::vector<CodedColumn> columns = code_points(teacher.schema(), points, runner);
  const std::vector<Sample> blocks = sample_rows({nullptr, answers.n_blocks}).samples;
  SymmetricBuilder builder(loss, columns, options.max_depth, runner);
  Booster booster(loss, builder, blocks, ~options.seed, runner);
  booster.held_out = loss.held_out(view_of(blocks), blocks.size(), options.seed);
  boost({&booster}, options.n_trees, {has_levelled, kTreesBetweenChecks}, "growing trees", runner);

  BoostedStudent student{
      {loss.on_pairs, {}, builder.start, {}, {}},
      std::vector<double>(teacher.n_features()),
      {choice.setting(), count_setting("n_estimators", builder.trees.size(),
                                       builder.trees.size() < options.n_trees
                                           ? "more trees came no nearer to the teacher"
                                           : "it is the most that was allowed")}};
  // Each tree's leaves were fitted before the later trees. A second step is worth many more trees.
  QuestionWriter writer(columns);
  for (CodedTree& coded : builder.trees) {
    builder.improve(coded, booster.derive(options.seed), booster.outputs());
    SymmetricTree& tree = student.trees.trees.emplace_back();
    for (const CodedQuestion& question : coded.questions) {
      tree.questions.push_back(writer.write(question));
    }
    tree.values = std::move(coded.values);
    runner.report("refitting the leaves", student.trees.trees.size(), builder.trees.size());
  }
  student.trees.columns = writer.columns();
  student.trees.link = fit_link(loss, booster.outputs(), runner);
  for (std::size_t at = 0; at < columns.size(); ++at) {
    student.gains[columns[at].column.feature] += builder.gains()[at];
  }
  return student;
}

}  // namespace rankmedian::detail
