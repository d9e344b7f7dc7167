#include "model/record.hpp"

#include <algorithm>
#include <cmath>

namespace rankmedian::detail {
namespace {

/// Below any score of a model, and far enough from overflow for a link to divide and multiply it.
constexpr float kLowestScore = -1e20F;

/// The kinds of value in a model file.
enum Tag : std::uint8_t { kCount, kNumber, kText, kInfinity, kNTags };

void write_value(ByteWriter& out, const Setting& setting) {
  if (const auto* count = std::get_if<std::int64_t>(&setting.value)) {
    out.byte(kCount);
    out.varint(static_cast<std::uint64_t>(*count));
  } else if (const auto* text = std::get_if<std::string>(&setting.value)) {
    out.byte(kText);
    out.text(*text);
  } else if (const double number = std::get<double>(setting.value); std::isfinite(number)) {
    out.byte(kNumber);
    out.f64(number);
  } else {
    out.byte(kInfinity);
  }
}

void read_value(ByteReader& in, Setting& setting) {
  switch (in.index(kNTags, "the kind of a setting")) {
    case kCount:
      setting.value = static_cast<std::int64_t>(in.index(std::uint64_t{1} << 63U, "a setting"));
      break;
    case kNumber:
      setting.value = in.f64();
      break;
    case kText:
      setting.value = in.text();
      break;
    default:
      setting.value = HUGE_VAL;
  }
}

}  // namespace

void FitRecord::put_last_in_pairs(float* pairs, std::size_t n_items) const {
  for (const std::size_t item : uncompared) {
    for (std::size_t other = 0; other < item; ++other) {
      pairs[pair_index(other, item, n_items)] = 1;
    }
    std::fill_n(pairs + pair_index(item, item + 1, n_items), n_items - item - 1, 0.0F);
  }
  for (auto item = uncompared.begin(); item != uncompared.end(); ++item) {
    for (auto other = item + 1; other != uncompared.end(); ++other) {
      pairs[pair_index(*item, *other, n_items)] = 0.5F;
    }
  }
}

void FitRecord::put_last_in_scores(float* scores) const {
  for (const std::int32_t item : uncompared) {
    scores[item] = kLowestScore;
  }
}

void FitRecord::write(ByteWriter& out) const {
  out.byte(unranked == Unranked::last ? 1 : 0);
  out.varint(static_cast<std::uint64_t>(ties));
  out.varint(uncompared.size());
  for (const std::int32_t item : uncompared) {
    out.varint(static_cast<std::uint64_t>(item));
  }
  out.varint(plan.size());
  for (const Setting& setting : plan) {
    out.text(setting.name);
    write_value(out, setting);
    out.text(setting.reason);
  }
}

FitRecord FitRecord::read(ByteReader& in, std::size_t n_items) {
  constexpr std::size_t kMostSettings = 1000;
  FitRecord record;
  record.unranked = in.flag() ? Unranked::last : Unranked::unknown;
  record.ties = static_cast<Ties>(in.index(static_cast<int>(Ties::unknown) + 1, "what ties mean"));
  record.uncompared.resize(in.index(n_items, "the number of uncompared items"));
  std::int32_t previous = -1;
  for (std::int32_t& item : record.uncompared) {
    item = static_cast<std::int32_t>(in.index(n_items, "an uncompared item"));
    in.check(item > previous, "the uncompared items do not ascend");
    previous = item;
  }
  record.plan.resize(in.index(kMostSettings + 1, "the number of settings"));
  for (Setting& setting : record.plan) {
    setting.name = in.text();
    read_value(in, setting);
    setting.reason = in.text();
  }
  return record;
}

}  // namespace rankmedian::detail
