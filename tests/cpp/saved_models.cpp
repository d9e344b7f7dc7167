#include "saved_models.hpp"

#include <filesystem>
#include <fstream>
#include <iterator>
#include <set>

#include "check.hpp"
#include "rankmedian/model.hpp"

std::string check::saved_model_path(const std::string& name) {
  return RANKMEDIAN_SAVED_MODELS "/format1/" + name;
}

std::vector<std::string> check::saved_models() {
  using Listing = std::filesystem::recursive_directory_iterator;
  const std::set<std::filesystem::path> paths(Listing(RANKMEDIAN_SAVED_MODELS), Listing{});
  std::vector<std::string> contents;
  for (const auto& path : paths) {
    if (path.extension() == ".rkm") {
      std::ifstream file(path, std::ios::binary);
      contents.emplace_back(std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>());
    }
  }
  CHECK(!contents.empty());
  return contents;
}

std::vector<std::string> check::plain_saved_models() {
  std::vector<std::string> plain;
  for (std::string& bytes : saved_models()) {
    if (rankmedian::Model::from_bytes(bytes).schema().attributes.empty()) {
      plain.push_back(std::move(bytes));
    }
  }
  return plain;
}
