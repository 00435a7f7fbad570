#pragma once

#include <array>
#include <vector>

#include "engine/seal/envelope.hpp"
#include "srp/port.hpp"

namespace rondo::engine {

// A host may write in `wrapped_headroom` bytes before each of these datagrams.
using WrappedBurst = std::span<const MutableBytes>;
inline constexpr std::size_t wrapped_headroom = srp::Burst::headroom - Envelope::header_size;
static_assert(srp::Burst::headroom >= Envelope::header_size &&
              srp::Burst::tailroom >= Envelope::checksum_size);

// Makes datagrams that every network can send from where they lie. In the clear that is the store.
// A seal must leave the stored message readable, so it writes to a buffer here.
class BurstWrapper {
 public:
  explicit BurstWrapper(Envelope& envelope)
      : envelope_(envelope),
        stride_((wrapped_headroom + envelope.datagram_max() + 63) / 64 * 64),
        buffers_(envelope.sealed() ? srp::Burst::size_max * stride_ : 0) {}

  // They last until the next call.
  WrappedBurst wrap(srp::Burst burst) {
    for (std::size_t i = 0; i < burst.size(); ++i)
      datagrams_[i] = envelope_.sealed() ? seal(burst[i], i) : envelope_.wrap_in_place(burst[i]);
    return std::span{datagrams_}.first(burst.size());
  }

 private:
  MutableBytes seal(Bytes packet, std::size_t index) {
    const MutableBytes buffer = MutableBytes{buffers_}.subspan(index * stride_ + wrapped_headroom,
                                                               envelope_.datagram_max());
    return buffer.first(envelope_.wrap(packet, buffer).size());
  }

  Envelope& envelope_;
  std::size_t stride_;
  std::vector<std::byte> buffers_;
  std::array<MutableBytes, srp::Burst::size_max> datagrams_;
};

}  // namespace rondo::engine
