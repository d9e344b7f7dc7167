// The container of a model file; docs/format.md specifies it.
#include "consensus/decoder.hpp"
#include "model/format1.hpp"
#include "model/schema_file.hpp"
#include "model/state.hpp"
#include "platform/files.hpp"
#include "platform/require.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian {
namespace {

using detail::kFormatVersion;

constexpr std::string_view kMagic = "\x89RKM\r\n\x1a\n";
/// The magic bytes, the version and the length of the whole file.
constexpr std::size_t kHeaderSize = 20;
constexpr std::size_t kChecksumSize = 4;
/// The bits of the byte after the consensus method. Format 1 has only the first, and format 2
/// three.
constexpr std::uint8_t kAllowsTies = 1;
constexpr std::uint8_t kCountsVotes = 2;
constexpr std::uint8_t kCalibrated = 4;
constexpr std::uint8_t kHasAttributes = 8;
constexpr std::uint8_t kOfCosts = 16;

struct Header {
  std::uint32_t version;
  std::uint64_t length;
};

/// Checks the header that starts `bytes`.
Header read_header(std::string_view bytes) {
  using detail::require;
  require<FormatError>(!bytes.empty(), "the model file is empty.");
  require<FormatError>(bytes.substr(0, kMagic.size()) == kMagic.substr(0, bytes.size()),
                       "this is not a rankmedian model file.");
  require<FormatError>(bytes.size() >= kHeaderSize, "the model file is cut short, at ",
                       bytes.size(), " bytes. Copy or save it again.");
  detail::ByteReader in(bytes);
  in.raw(kMagic.size());
  const std::uint32_t version = in.u32();
  require<FormatError>(version <= kFormatVersion, "the model has the newer format ", version,
                       ", and this rankmedian reads formats up to ", kFormatVersion,
                       ". Upgrade rankmedian.");
  in.check(version > 0, "the format version is 0");
  const std::uint64_t low = in.u32();
  const std::uint64_t length = low | std::uint64_t{in.u32()} << 32;
  in.check(length >= kHeaderSize + kChecksumSize, "the declared length is too small");
  return {version, length};
}

}  // namespace

std::string Model::to_bytes() const {
  detail::ByteWriter out;
  out.bytes().resize(kHeaderSize);
  detail::write_schema(out, state_->schema);
  out.varint(static_cast<std::uint64_t>(state_->decoding.method));
  out.byte((state_->decoding.allow_ties ? kAllowsTies : 0) |
           (state_->counts_votes ? kCountsVotes : 0) |
           (state_->calibration.is_plain() ? 0 : kCalibrated) |
           (state_->schema.has_attributes() ? kHasAttributes : 0) |
           (target() == Target::costs ? kOfCosts : 0));
  if (state_->schema.has_attributes()) {
    detail::write_attributes(out, state_->schema);
  }
  if (state_->decoding.allow_ties) {
    out.f32(state_->decoding.tie_band);
  }
  if (!state_->calibration.is_plain()) {
    state_->calibration.write(out);
  }
  state_->record.write(out);
  out.text(state_->metadata);
  detail::write_predictor(out, *state_->predictor);

  const std::uint64_t length = out.bytes().size() + kChecksumSize;
  detail::ByteWriter header;
  header.raw(kMagic.data(), kMagic.size());
  header.u32(kFormatVersion);
  header.u32(static_cast<std::uint32_t>(length));
  header.u32(static_cast<std::uint32_t>(length >> 32));
  out.bytes().replace(0, kHeaderSize, header.bytes());
  out.u32(detail::crc32(out.bytes()));
  return std::move(out.bytes());
}

Model Model::from_bytes(std::string_view bytes) {
  using detail::require;
  const auto [version, length] = read_header(bytes);
  require<FormatError>(bytes.size() >= length, "the model file is cut short, at ", bytes.size(),
                       " of ", length, " bytes. Copy or save it again.");
  require<FormatError>(bytes.size() == length, "the model file is damaged: it runs past its ",
                       length, " bytes. Copy or save it again.");
  const std::string_view body = bytes.substr(0, bytes.size() - kChecksumSize);
  require<FormatError>(detail::ByteReader(bytes.substr(body.size())).u32() == detail::crc32(body),
                       "the model file is damaged: its checksum does not match. Copy or save it "
                       "again.");

  detail::ByteReader in(body, version);
  in.raw(kHeaderSize);
  Schema schema = detail::read_schema(in);
  Decoding decoding;
  decoding.method = static_cast<ConsensusMethod>(
      in.index(static_cast<int>(ConsensusMethod::least_squares) + 1, "the consensus method"));
  const std::size_t traits = in.index(version > 2 ? 32 : (version > 1 ? 8 : 2), "a flag");
  if ((traits & kHasAttributes) != 0) {
    detail::read_attributes(in, schema);
  }
  detail::check_read_schema(schema);
  decoding.allow_ties = (traits & kAllowsTies) != 0;
  if (decoding.allow_ties) {
    decoding.tie_band = in.f32();
    in.check(detail::is_tie_band(decoding.tie_band), "the tie band is out of range");
  }
  detail::Calibration calibration;
  if ((traits & kCalibrated) != 0) {
    calibration = detail::Calibration::read(in, schema.items.size());
  }
  detail::FitRecord record;
  if (version >= 3) {
    record = detail::FitRecord::read(in, schema.items.size());
    record.target = (traits & kOfCosts) != 0 ? Target::costs : Target::ranks;
  }
  std::string metadata = in.text();
  if (version == 1) {
    detail::adopt_format1_rules(metadata, schema);
  }
  detail::PredictorPointer predictor = detail::read_predictor(in, schema);
  in.check(in.remaining() == 0, "bytes are left over");
  return detail::make_model(std::move(schema), std::move(predictor), decoding,
                            std::move(calibration), std::move(record), std::move(metadata),
                            (traits & kCountsVotes) != 0);
}

Model Model::load(const std::string& path) {
  try {
    // The header goes first, so that a huge file of another kind is refused unread.
    detail::InputFile file(path);
    std::string bytes;
    file.append_to(bytes, kHeaderSize);
    file.append_to(bytes, read_header(bytes).length - kHeaderSize + 1);
    return from_bytes(bytes);
  } catch (const FormatError& fault) {
    detail::refuse<FormatError>(path, ": ", fault.what());
  }
}

void Model::save(const std::string& path) const { detail::replace_file(path, to_bytes()); }

}  // namespace rankmedian
