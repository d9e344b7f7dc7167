#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rankmedian::detail {

/// The format that is written. Every earlier one is read too.
constexpr std::uint32_t kFormatVersion = 3;

/// Appends the little-endian values of a model file.
class ByteWriter {
 public:
  void byte(std::uint8_t value) { bytes_.push_back(static_cast<char>(value)); }
  void u32(std::uint32_t value);
  /// LEB128: seven bits a byte, low bits first.
  void varint(std::uint64_t value);
  void f32(float value);
  void f64(double value);
  void floats(const std::vector<float>& values);
  void raw(const void* data, std::size_t size);
  /// A varint length, then the bytes.
  void text(std::string_view value);

  std::string& bytes() { return bytes_; }

 private:
  std::string bytes_;
};

/// Reads what ByteWriter wrote from untrusted bytes. Every fault is a FormatError.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes, std::uint32_t version = kFormatVersion)
      : bytes_(bytes), version_(version) {}

  /// The format of the file that the bytes come from.
  std::uint32_t version() const { return version_; }

  std::uint8_t byte() { return static_cast<std::uint8_t>(raw(1)[0]); }
  bool flag() { return index(2, "a flag") != 0; }
  std::uint32_t u32();
  std::uint64_t varint();
  /// A varint below `bound`.
  std::size_t index(std::uint64_t bound, const char* what);
  /// A varint number of things that each take at least `bytes_each` of the remaining bytes, and
  /// so are safe to allocate for.
  std::size_t count(std::size_t bytes_each, const char* what);
  /// A finite number.
  float f32();
  double f64();
  /// `count` finite numbers, or NaN as well where `allow_nan`.
  std::vector<float> floats(std::size_t count, bool allow_nan = false);
  std::string_view raw(std::size_t size);
  /// Valid UTF-8.
  std::string text();

  std::size_t remaining() const { return bytes_.size() - position_; }
  /// Refuses the file, naming the place and `fault`, unless `holds`.
  void check(bool holds, const char* fault) const {
    if (!holds) {
      fail(fault, "");
    }
  }

 private:
  [[noreturn]] void fail(const char* what, const char* fault) const;

  std::string_view bytes_;
  std::uint32_t version_;
  std::size_t position_ = 0;
};

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(std::string_view bytes);

}  // namespace rankmedian::detail
