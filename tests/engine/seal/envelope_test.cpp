#include "engine/seal/envelope.hpp"

#include <set>

#include <openssl/crypto.h>

#include "engine/runtime/poller_verifier.hpp"
#include "tests/engine/config/fixtures.hpp"
#include "tests/hex.hpp"

namespace rondo::test {
namespace {

using engine::Envelope;
using engine::Keyring;
using engine::Opened;
using engine::Refusal;
using Packet = std::vector<std::byte>;

std::size_t crypto_allocations = 0;

void* counted_realloc(void* old, std::size_t size, const char*, int) {
  ++crypto_allocations;
  return std::realloc(old, size);
}
void* counted_malloc(std::size_t size, const char* file, int line) {
  return counted_realloc(nullptr, size, file, line);
}
void plain_free(void* old, const char*, int) { std::free(old); }

// libcrypto takes hooks only before its first allocation.
const bool counting_allocations =
    CRYPTO_set_mem_functions(counted_malloc, counted_realloc, plain_free) == 1;

Bytes bytes_of(std::string_view text) { return std::as_bytes(std::span{text}); }

std::unique_ptr<Keyring> keyring(const std::vector<std::string>& secrets) {
  if (secrets.empty()) return nullptr;
  std::vector<Bytes> views(secrets.size());
  std::ranges::transform(secrets, views.begin(), bytes_of);
  return std::make_unique<Keyring>(views);
}

Envelope envelope(std::uint32_t node, const std::vector<std::string>& secrets = {},
                  std::uint32_t cluster = 9) {
  return {{cluster, srp::NodeId{node}, srp::Incarnation{100 + node}}, 1472, keyring(secrets)};
}

Packet wrapped(Envelope& from, std::string_view body = "hello") {
  const Bytes datagram = from.wrap(bytes_of(body));
  return {datagram.begin(), datagram.end()};
}

std::optional<Refusal> refusal_by(Envelope& to, Bytes datagram) {
  const auto result = to.open(datagram);
  if (const Refusal* refused = std::get_if<Refusal>(&result)) return *refused;
  return std::nullopt;
}

std::string text_of(const Opened& opened) {
  return {reinterpret_cast<const char*>(opened.body.data()), opened.body.size()};
}

class EitherEnvelope : public ::testing::TestWithParam<std::vector<std::string>> {
 protected:
  Envelope sender = envelope(1, GetParam());
  Envelope receiver = envelope(2, GetParam());
};
INSTANTIATE_TEST_SUITE_P(ClearAndSealed, EitherEnvelope,
                         ::testing::Values(std::vector<std::string>{},
                                           std::vector<std::string>{"key"}));

TEST_P(EitherEnvelope, CarriesBodiesFromEmptyToFull) {
  std::uint64_t counter = 0;
  for (const std::size_t size : {std::size_t{0}, std::size_t{1}, sender.body_max()}) {
    const std::string body(size, 'b');
    const Packet packet = wrapped(sender, body);
    EXPECT_EQ(1472 - packet.size(), sender.body_max() - size);
    const Opened opened = std::get<Opened>(receiver.open(packet));
    EXPECT_EQ(opened.sender, srp::NodeId{1});
    EXPECT_EQ(opened.incarnation, srp::Incarnation{101});
    EXPECT_EQ(opened.counter, sender.sealed() ? ++counter : 0);
    EXPECT_EQ(text_of(opened), body);
  }
}

TEST_P(EitherEnvelope, WrapsABodyBuiltInPlace) {
  Writer body{sender.body_space()};
  body.put_bytes(bytes_of("in place"));
  EXPECT_EQ(text_of(std::get<Opened>(receiver.open(sender.wrap(body.written())))), "in place");
}

TEST(Envelope, WrapsAStoredBodyWithTheSameBytesAndTouchesNoOthers) {
  Envelope sender = envelope(1);
  for (const std::size_t size : {std::size_t{1}, std::size_t{300}, sender.body_max()}) {
    Packet buffer(size + 100, std::byte{'b'});
    Packet expected = buffer;
    std::ranges::copy(wrapped(sender, std::string(size, 'b')), expected.begin() + 30);
    const Bytes datagram = sender.wrap_in_place(MutableBytes{buffer}.subspan(50, size));
    EXPECT_EQ(buffer, expected);
    EXPECT_EQ(datagram.data(), &buffer[30]);
    EXPECT_EQ(datagram.size(), size + sender.overhead());
  }
}

TEST_P(EitherEnvelope, RefusesEveryFlippedBitAndEveryTruncation) {
  const Packet good = wrapped(sender);
  for (std::size_t bit = 0; bit < 8 * good.size(); ++bit) {
    Packet damaged = good;
    damaged[bit / 8] ^= std::byte{1} << bit % 8;
    EXPECT_TRUE(refusal_by(receiver, damaged)) << bit;
    EXPECT_TRUE(refusal_by(receiver, Packet(good.data(), &good[bit / 8]))) << bit;
    ASSERT_FALSE(refusal_by(receiver, good));
  }
}

TEST_P(EitherEnvelope, OpensWhatAPollerHasVerifiedAndThePollerPassesNoDamage) {
  engine::PollerVerifier poller{receiver.keys()};
  const Packet good = wrapped(sender);
  Packet verified(good.size());
  ASSERT_TRUE(poller.verify(good, verified));
  EXPECT_EQ(text_of(std::get<Opened>(receiver.open(verified, true))), "hello");
  for (std::size_t bit = 0; bit < 8 * good.size(); ++bit) {
    Packet damaged = good;
    damaged[bit / 8] ^= std::byte{1} << bit % 8;
    EXPECT_FALSE(poller.verify(damaged, verified)) << bit;
    EXPECT_FALSE(poller.verify(Bytes{good}.first(bit / 8), MutableBytes{verified}.first(bit / 8)));
  }
}

TEST(PollerVerifier, PassesNothingUnderAKeyThatWasTakenAwayOrInTheClear) {
  Envelope with_old = envelope(1, {"old"});
  Envelope with_new = envelope(1, {"new"});
  Envelope clear = envelope(1);
  engine::PollerVerifier poller{with_old.keys()};
  const auto passes = [&](Envelope& from) {
    const Packet packet = wrapped(from, "long enough to be taken for a sealed one");
    Packet verified(packet.size());
    return poller.verify(packet, verified);
  };
  EXPECT_TRUE(passes(with_old));
  EXPECT_FALSE(passes(with_new));
  poller.rekey(*with_new.keys());
  EXPECT_FALSE(passes(with_old));
  EXPECT_TRUE(passes(with_new));
  EXPECT_FALSE(passes(clear));
}

TEST(Gcm, BothLibrariesGiveTheSameBytesAtEveryLengthAndRefuseAWrongTag) {
  const std::array ciphers{engine::make_openssl_gcm(), engine::make_ipsec_mb_gcm()};
  if (!ciphers[1]) GTEST_SKIP() << "This build or processor has OpenSSL alone.";
  for (const auto& cipher : ciphers) cipher->set_key({{1, 2, 3}});
  const Packet header(32, std::byte{9});
  for (Packet body; body.size() < 1500; body.push_back(static_cast<std::byte>(body.size()))) {
    std::array<Packet, 2> sealed;
    for (const std::size_t i : {0U, 1U}) {
      sealed[i].resize(body.size() + engine::Gcm::tag_size);
      ciphers[i]->seal(header, body, sealed[i]);
    }
    ASSERT_EQ(sealed[0], sealed[1]);
    sealed[1].back() ^= std::byte{1};
    for (const auto& cipher : ciphers) {
      Packet opened(body.size());
      ASSERT_TRUE(cipher->open(header, sealed[0], opened));
      ASSERT_EQ(opened, body);
      ASSERT_FALSE(cipher->open(header, sealed[1], opened));
    }
  }
}

TEST_P(EitherEnvelope, NamesWhatIsForeign) {
  Envelope other_cluster = envelope(3, GetParam(), 10);
  EXPECT_EQ(refusal_by(receiver, wrapped(other_cluster)), Refusal::other_cluster);
  Envelope jumbo{sender.identity(), 9000, keyring(GetParam())};
  EXPECT_EQ(refusal_by(receiver, wrapped(jumbo, std::string(1500, 'b'))), Refusal::too_large);
  Packet packet = wrapped(sender);
  packet[2] = std::byte{2};
  EXPECT_EQ(refusal_by(receiver, packet), Refusal::other_version);
  EXPECT_EQ(refusal_by(receiver, Packet(100)), Refusal::malformed);
}

// Computed apart from this code, with Python's hmac and cryptography.
TEST(Envelope, KeepsWireFormatOne) {
  Envelope clear = envelope(1);
  EXPECT_EQ(wrapped(clear), from_hex("526f01000900000001000000650000000000000068656c6c6f46bf9a96"));
  Envelope receiver = envelope(2, {"key"});
  const Packet sealed = from_hex(
      "526f014409000000010000006500000000000000cdab00000700000000000000"
      "ea21cba287a511dbdb4d7a07bc11ffe0a258b2b9a7");
  const Opened opened = std::get<Opened>(receiver.open(sealed));
  EXPECT_EQ(text_of(opened), "hello");
  EXPECT_EQ(opened.counter, 7);
}

TEST(Envelope, TellsAWrongKeyFromNoKey) {
  Envelope clear = envelope(1);
  Envelope sealed = envelope(2, {"key"});
  Envelope stranger = envelope(3, {"another"});
  EXPECT_EQ(refusal_by(sealed, wrapped(clear)), Refusal::not_sealed);
  EXPECT_EQ(refusal_by(clear, wrapped(sealed)), Refusal::sealed);
  EXPECT_EQ(refusal_by(sealed, wrapped(stranger)), Refusal::wrong_key);
}

TEST(Envelope, NoTwoPacketsShareAKeyStreamEvenIfAnIncarnationRepeats) {
  std::set<Packet> streams;
  for (const std::uint32_t node : {1, 1, 2}) {
    Envelope sender = envelope(node, {"key"});
    for (int i = 0; i < 2; ++i) {
      const Packet packet = wrapped(sender, std::string(16, '\0'));
      streams.emplace(packet.end() - 32, packet.end() - 16);
    }
  }
  EXPECT_EQ(streams.size(), 6);
}

TEST(Envelope, NodesOneStepApartInARotationHearEachOtherAndTheCounterRunsOn) {
  Envelope first = envelope(1, {"old"});
  Envelope second = envelope(2, {"old"});
  const Packet old_packet = wrapped(first);
  std::uint64_t counter = 1;
  using Secrets = std::vector<std::string>;
  for (const Secrets& step : {Secrets{"old", "new"}, Secrets{"new", "old"}, Secrets{"new"}}) {
    for (Envelope* node : {&first, &second}) {
      EXPECT_NE(node->rekey(keyring(step)), nullptr);
      EXPECT_EQ(std::get<Opened>(second.open(wrapped(first))).counter, ++counter);
      EXPECT_FALSE(refusal_by(first, wrapped(second)));
    }
  }
  EXPECT_EQ(refusal_by(second, old_packet), Refusal::wrong_key);
}

TEST(Envelope, KeysThatShareAHintBothOpen) {
  std::string twin = "a";
  while (keyring({twin})->hint() != keyring({"key"})->hint()) twin += 'a';
  Envelope receiver = envelope(2, {"key", twin});
  for (const std::string& secret : {std::string{"key"}, twin, std::string{"key"}}) {
    Envelope sender = envelope(1, {secret});
    EXPECT_FALSE(refusal_by(receiver, wrapped(sender)));
  }
}

TEST(Envelope, LibcryptoAllocatesNothingForNewSendersForgeriesOrARekey) {
  ASSERT_TRUE(counting_allocations);
  std::vector<Packet> packets;
  for (std::uint32_t node = 1; node <= 2 * srp::max_nodes; ++node) {
    Envelope sender = envelope(node, {"key"});
    packets.push_back(wrapped(sender));
  }
  Envelope receiver = envelope(1000, {"key"});
  std::unique_ptr<Keyring> next = keyring({"new", "key"});

  const std::size_t before = crypto_allocations;
  for (int round = 0; round < 2; ++round) {
    for (Packet packet : packets) {
      EXPECT_FALSE(refusal_by(receiver, packet));
      packet[9] ^= std::byte{1};
      EXPECT_EQ(refusal_by(receiver, packet), Refusal::wrong_key);
      receiver.wrap(packet);
    }
    next = receiver.rekey(std::move(next));
  }
  EXPECT_GT(before, 0);
  EXPECT_EQ(crypto_allocations, before);
}

}  // namespace
}  // namespace rondo::test
