#include "engine/seal/gcm.hpp"

#ifdef RONDO_HAS_IPSEC_MB

#include <intel-ipsec-mb.h>
#include <openssl/crypto.h>

namespace rondo::engine {
namespace {

// The library goes by the processor alone, and would crash where a hypervisor has turned AVX off.
bool system_allows(std::uint64_t features) {
  return ((features & IMB_FEATURE_AVX) == 0 || __builtin_cpu_supports("avx")) &&
         ((features & IMB_FEATURE_AVX512F) == 0 || __builtin_cpu_supports("avx512f"));
}

// The direct calls use it only as a table of the functions for this processor, so threads can share
// it. Without AES-NI the library would emulate the instructions, which OpenSSL beats.
IMB_MGR* ipsec_mb_manager() {
  static IMB_MGR* const manager = []() -> IMB_MGR* {
    if (!__builtin_cpu_supports("aes") || !__builtin_cpu_supports("pclmul")) return nullptr;
    IMB_MGR* made = alloc_mb_mgr(0);
    if (made == nullptr) return nullptr;
    if (system_allows(made->features)) {
      init_mb_mgr_auto(made, nullptr);
      if (imb_get_errno(made) == 0) return made;
    }
    free_mb_mgr(made);
    return nullptr;
  }();
  return manager;
}

class IpsecMbGcm final : public Gcm {
 public:
  explicit IpsecMbGcm(IMB_MGR* manager) : manager_(manager) {}
  ~IpsecMbGcm() override {
    OPENSSL_cleanse(&key_, sizeof key_);
    OPENSSL_cleanse(&context_, sizeof context_);
  }

  void set_key(const KeyBytes& key) override {
    IMB_AES256_GCM_PRE(manager_, key.bytes.data(), &key_);
  }

  void seal(Bytes header, Bytes body, MutableBytes sealed) override {
    IMB_AES256_GCM_ENC(manager_, &key_, &context_, octets(sealed), octets(body), body.size(),
                       octets(header.last(nonce_size)), octets(header), header.size(),
                       octets(sealed.last(tag_size)), tag_size);
  }

  bool open(Bytes header, Bytes sealed, MutableBytes body) override {
    // The library gives the tag that it computed, and none if it refuses its arguments. So this
    // starts as one that cannot match.
    const unsigned char* stated = octets(sealed.last(tag_size));
    std::array<unsigned char, tag_size> tag{static_cast<unsigned char>(~stated[0])};
    IMB_AES256_GCM_DEC(manager_, &key_, &context_, octets(body), octets(sealed), body.size(),
                       octets(header.last(nonce_size)), octets(header), header.size(), tag.data(),
                       tag_size);
    return CRYPTO_memcmp(tag.data(), stated, tag_size) == 0;
  }

 private:
  alignas(64) gcm_key_data key_{};
  gcm_context_data context_{};
  IMB_MGR* manager_;
};

}  // namespace

std::unique_ptr<Gcm> make_ipsec_mb_gcm() {
  IMB_MGR* manager = ipsec_mb_manager();
  return manager != nullptr ? std::make_unique<IpsecMbGcm>(manager) : nullptr;
}

}  // namespace rondo::engine

#else

std::unique_ptr<rondo::engine::Gcm> rondo::engine::make_ipsec_mb_gcm() { return nullptr; }

#endif
