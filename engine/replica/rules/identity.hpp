#pragma once

// Whose folder this is. It is checked before anything in the folder is changed.

#include <rondo/log_client.hpp>

#include "engine/replica/rules/disk.hpp"
#include "engine/replica/rules/prefix.hpp"
#include "engine/replica/rules/settings.hpp"

namespace rondo::replica {

class Identity {
 public:
  // Throws LogError if the folder is another log's, another node's or of a newer format.
  Identity(Disk& disk, const Settings& settings, Node node, bool plain);

  // Whether the log has had these voters, or the folder was made with them.
  bool knows(const VoterSet& voters) const;
  void remember(const VoterSet& voters);
  const VoterSet& first_voters() const { return stored_.first_voters; }

 private:
  struct Stored {
    static constexpr std::string_view magic = "RONDOLID";

    Node node = 0;
    std::uint16_t plain = 0;
    std::uint16_t name_size = 0;
    std::array<char, max_log_name_size> name{};
    VoterSet first_voters;
    std::array<VoterSet, 15> later_voters;  // The latest first.
  };

  void save(const Stored& next);

  Disk& disk_;
  Stored stored_;
};

}  // namespace rondo::replica
