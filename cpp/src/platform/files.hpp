#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace rankmedian::detail {

// Paths are UTF-8, and every failure is a std::system_error that names the path.

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

class InputFile {
 public:
  explicit InputFile(std::string path);
  /// Appends up to `limit` more bytes. Memory grows with what is read, not with the limit.
  void append_to(std::string& bytes, std::uint64_t limit);

 private:
  std::string path_;
  std::unique_ptr<std::FILE, CloseFile> file_;
};

/// Writes a new file beside `path`, flushes it to the disk and renames it into place.
void replace_file(const std::string& path, std::string_view bytes);

}  // namespace rankmedian::detail
