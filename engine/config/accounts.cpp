#include "engine/config/accounts.hpp"

#include <grp.h>
#include <pwd.h>

#include "engine/config/values.hpp"

namespace rondo::engine::config {
namespace {

template <class Record, class Id>
std::optional<std::uint32_t> account_id(const std::string& name, Id Record::* id,
                                        int (*find)(const char*, Record*, char*, std::size_t,
                                                    Record**)) {
  if (const auto number = parse_number(name); number && *number < UINT32_MAX)
    return static_cast<std::uint32_t>(*number);
  std::vector<char> room(std::size_t{1} << 20);
  Record record{};
  Record* found = nullptr;
  if (find(name.c_str(), &record, room.data(), room.size(), &found) != 0 || found == nullptr)
    return std::nullopt;
  return record.*id;
}

}  // namespace

std::optional<std::uint32_t> user_id(const std::string& name) {
  return account_id(name, &passwd::pw_uid, getpwnam_r);
}

std::optional<std::uint32_t> group_id(const std::string& name) {
  return account_id(name, &group::gr_gid, getgrnam_r);
}

}  // namespace rondo::engine::config
