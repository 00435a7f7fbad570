#include "engine/seal/envelope.hpp"

#include <stdexcept>

#include <openssl/rand.h>

#include "engine/seal/crc32c.hpp"

namespace rondo::engine {
namespace {

struct EnvelopeHeader {
  std::array<char, 2> magic{'R', 'o'};
  std::uint8_t version = 1;
  std::uint8_t key_hint = 0;
  std::uint32_t cluster = 0;
};

bool checksum_holds(Bytes datagram) {
  const Bytes covered = datagram.first(datagram.size() - sizeof(std::uint32_t));
  return Reader{datagram.subspan(covered.size())}.get<std::uint32_t>() == crc32c(covered);
}

}  // namespace

Envelope::Envelope(const Identity& self, std::size_t datagram_max, std::unique_ptr<Keyring> keys)
    : self_(self), keys_(std::move(keys)), outgoing_(datagram_max) {
  static_assert(sizeof(EnvelopeHeader) + sizeof self.node + sizeof self.incarnation == header_size);
  RONDO_ASSERT(datagram_max > overhead());
  if (!sealed()) {
    Writer header{clear_header_};
    put_header(header);
    header_checksum_ = crc32c(header.written());
    return;
  }
  if (RAND_bytes(reinterpret_cast<unsigned char*>(&salt_), sizeof salt_) != 1) {
    throw std::runtime_error("libcrypto has no source of random numbers on this host");
  }
  keys_->seal_as({self_.node, self_.incarnation});
  decrypted_.resize(body_max());
}

Bytes Envelope::wrap(Bytes body, MutableBytes buffer) {
  RONDO_ASSERT(body.size() <= body_max() && buffer.size() >= datagram_max());
  const MutableBytes datagram = buffer.first(body_offset() + body.size() + trailer_size());
  const MutableBytes rest = datagram.subspan(body_offset());
  Writer header{datagram};
  put_header(header);
  if (sealed()) {
    header.put(salt_, ++counter_);
    keys_->seal(header.written(), body, rest);
  } else {
    // From the source, since reading what was just written stalls the processor.
    const std::uint32_t checksum = crc32c(body, header_checksum_);
    if (body.data() != rest.data()) Writer{rest}.put_bytes(body);
    Writer{rest.subspan(body.size())}.put(checksum);
  }
  return datagram;
}

MutableBytes Envelope::wrap_in_place(MutableBytes body) const {
  RONDO_ASSERT(!sealed() && body.size() <= body_max());
  const MutableBytes datagram{body.data() - header_size, header_size + body.size() + checksum_size};
  Writer{datagram}.put(clear_header_);
  Writer{datagram.last(checksum_size)}.put(crc32c(body, header_checksum_));
  return datagram;
}

void Envelope::put_header(Writer& out) const {
  out.put(EnvelopeHeader{.key_hint = sealed() ? keys_->hint() : std::uint8_t{0},
                         .cluster = self_.cluster},
          self_.node, self_.incarnation);
}

std::variant<Opened, Refusal> Envelope::open(Bytes datagram, bool verified) {
  constexpr EnvelopeHeader ours;
  Reader reader{datagram};
  const auto header = reader.get<EnvelopeHeader>();
  if (!reader.ok() || header.magic != ours.magic) return Refusal::malformed;
  if (header.version != ours.version) return Refusal::other_version;

  Opened opened{};
  reader.get(opened.sender, opened.incarnation);
  if (reader.rest().size() < sizeof(std::uint32_t)) return Refusal::malformed;
  // First, so that damage is not taken for another cluster.
  if (header.key_hint == 0 && !verified && !checksum_holds(datagram)) return Refusal::bad_checksum;
  if (header.cluster != self_.cluster) return Refusal::other_cluster;
  if ((header.key_hint != 0) != sealed()) return sealed() ? Refusal::not_sealed : Refusal::sealed;

  if (datagram.size() > outgoing_.size()) return Refusal::too_large;
  if (datagram.size() < overhead() || opened.sender == srp::NodeId::nobody ||
      opened.incarnation == srp::Incarnation::none) {
    return Refusal::malformed;
  }
  const std::size_t body_size = datagram.size() - overhead();
  if (sealed()) {
    reader.take(sizeof salt_);
    reader.get(opened.counter);
  }
  if (verified || !sealed()) {
    opened.body = reader.take(body_size);
    return opened;
  }

  const MutableBytes body = MutableBytes{decrypted_}.first(body_size);
  if (!keys_->open({opened.sender, opened.incarnation}, header.key_hint,
                   datagram.first(body_offset()), reader.rest(), body)) {
    return Refusal::wrong_key;
  }
  opened.body = body;
  return opened;
}

bool Envelope::verify(Bytes datagram, Keyring* keys, MutableBytes verified) {
  RONDO_ASSERT(verified.size() == datagram.size());
  Reader reader{datagram};
  const auto header = reader.get<EnvelopeHeader>();
  Sender sender;
  reader.get(sender.node, sender.incarnation);
  if (!reader.ok() || (header.key_hint != 0) != (keys != nullptr)) return false;
  if (keys == nullptr) {
    Writer{verified}.put_bytes(datagram);
    return checksum_holds(datagram);
  }
  constexpr std::size_t offset = header_size + Gcm::nonce_size;
  if (datagram.size() < offset + Gcm::tag_size) return false;
  Writer{verified}.put_bytes(datagram.first(offset));
  return keys->open(sender, header.key_hint, datagram.first(offset), datagram.subspan(offset),
                    verified.subspan(offset, datagram.size() - offset - Gcm::tag_size));
}

std::unique_ptr<Keyring> Envelope::rekey(std::unique_ptr<Keyring> keys) {
  RONDO_ASSERT(sealed() && keys);
  keys->seal_as({self_.node, self_.incarnation});
  keys_.swap(keys);
  return keys;
}

}  // namespace rondo::engine
