#include "engine/replica/folder.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>

#include "tests/temp_folder.hpp"

namespace rondo::replica {
namespace {

TEST(ReplicaFolder, AReadErrorIsThrownUntilItIsTolerated) {
  const test::TempFolder place;
  Folder folder{place / "log", false};
  // A pipe opens like a file, and fails every read at an offset.
  ASSERT_EQ(::mkfifo((place / "log/unreadable").c_str(), 0600), 0);
  std::array<std::byte, 8> bytes{};
  EXPECT_EQ(folder.read("absent", 0, bytes), 0U);
  EXPECT_THROW(folder.read("unreadable", 0, bytes), DiskError);
  folder.tolerate_read_errors();
  EXPECT_EQ(folder.read("unreadable", 0, bytes), 0U);
}

}  // namespace
}  // namespace rondo::replica
