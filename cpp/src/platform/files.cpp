#include "platform/files.hpp"

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <random>
#include <system_error>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace rankmedian::detail {
namespace {

namespace fs = std::filesystem;
using File = std::unique_ptr<std::FILE, CloseFile>;

[[noreturn]] void fail(const std::string& path) {
  throw std::system_error(errno, std::generic_category(), path);
}

File open_file(const fs::path& path, const std::string& mode, const std::string& shown_path) {
#ifdef _WIN32
  File file(_wfopen(path.c_str(), std::wstring(mode.begin(), mode.end()).c_str()));
#else
  File file(std::fopen(path.c_str(), mode.c_str()));
#endif
  if (!file) {
    fail(shown_path);
  }
  return file;
}

void write_all(std::FILE* file, std::string_view bytes, const std::string& path) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file) != bytes.size() || std::fflush(file) != 0) {
    fail(path);
  }
}

bool reach_disk(std::FILE* file) {
#ifdef _WIN32
  return _commit(_fileno(file)) == 0;
#else
  return fsync(fileno(file)) == 0 || errno == EINVAL;
#endif
}

}  // namespace

InputFile::InputFile(std::string path)
    : path_(std::move(path)), file_(open_file(fs::u8path(path_), "rb", path_)) {}

void InputFile::append_to(std::string& bytes, std::uint64_t limit) {
  while (limit > 0 && std::feof(file_.get()) == 0) {
    const std::size_t old_size = bytes.size();
    const auto wanted = static_cast<std::size_t>(std::min<std::uint64_t>(limit, old_size + 65536));
    bytes.resize(old_size + wanted);
    const std::size_t got = std::fread(&bytes[old_size], 1, wanted, file_.get());
    if (std::ferror(file_.get()) != 0) {
      fail(path_);
    }
    bytes.resize(old_size + got);
    limit -= got;
  }
}

void replace_file(const std::string& path, std::string_view bytes) {
  std::error_code error;
  fs::path target = fs::u8path(path);
  const fs::file_status old = fs::status(target, error);
  if (fs::exists(old) && !fs::is_regular_file(old)) {
    // A pipe or a device must be written to, never replaced.
    write_all(open_file(target, "wb", path).get(), bytes, path);
    return;
  }
  if (fs::exists(old)) {
    target = fs::canonical(target);
  }
  const fs::path draft =
      target.parent_path() / (".rankmedian-" + std::to_string(std::random_device()()) + ".tmp");
  File file = open_file(draft, "wbx", path);
  try {
    if (fs::exists(old)) {
      fs::permissions(draft, old.permissions(), error);
    }
    write_all(file.get(), bytes, path);
    if (!reach_disk(file.get()) || std::fclose(file.release()) != 0) {
      fail(path);
    }
    fs::rename(draft, target, error);
    if (error) {
      throw std::system_error(error, path);
    }
  } catch (...) {
    file.reset();
    fs::remove(draft, error);
    throw;
  }
}

}  // namespace rankmedian::detail
