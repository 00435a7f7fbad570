#include <algorithm>
#include <utility>

#include "engine/config/settle.hpp"
#include "engine/config/values.hpp"

namespace rondo::engine::config {
namespace {

constexpr srp::Settings usual_srp;
constexpr rrp::Settings usual_rrp;

// `usual`, grown or shrunk as `lead` is against its own default, to the microsecond.
Duration in_step(Duration usual, Duration lead, Duration usual_lead) {
  const double ratio = static_cast<double>(lead.count()) / static_cast<double>(usual_lead.count());
  return std::chrono::round<std::chrono::microseconds>(usual * ratio);
}

template <class T>
T fill(std::optional<T>& value, const std::type_identity_t<T>& fallback) {
  return *(value = value.value_or(fallback));
}

Duration settle_token(Config& config, Report& report) {
  Config::Totem& totem = config.totem;
  const auto beyond_two = static_cast<int>(std::max<std::size_t>(config.nodes.size(), 2) - 2);
  const Duration token =
      totem.token.value_or(usual_srp.token) + totem.token_coefficient.value_or(0ms) * beyond_two;
  const Duration most{find_key("totem.token")->form.most};
  if (token > most) {
    report.refuse("totem.token_coefficient",
                  "this makes token {} ms, above its limit of {}; "
                  "lower it",
                  show_time(token), show_time(most));
  }
  if (token < 20ms) {
    report.warn("totem.token",
                "with {} ms, any pause of a process will put its node out of the "
                "ring",
                show_time(token));
  }
  totem.token_coefficient.reset();
  return *(totem.token = token);
}

void require_below(const char* path, Duration value, const char* other, Duration limit,
                   const Report& report) {
  if (value < limit) return;
  report.refuse(path,
                "{} ms must be less than {}, which is {} ms; lower it, or remove it to have "
                "it derived",
                show_time(value), other, show_time(limit));
}

void settle_token_timers(Config::Totem& totem, Duration token, const Report& report) {
  if (const Config::Count resends = std::exchange(totem.token_retransmits_before_loss_const, {})) {
    fill(totem.token_retransmit, token * 5 / (*resends * 5 + 1));
  }
  const Duration retransmit =
      fill(totem.token_retransmit, in_step(usual_srp.token_retransmit, token, usual_srp.token));
  require_below("totem.token_retransmit", retransmit, "token", token, report);
  fill(totem.hold, in_step(usual_srp.hold, retransmit, usual_srp.token_retransmit));
  require_below("totem.hold", *totem.hold, "token", token, report);
}

void settle_membership_timers(Config::Totem& totem, Duration token, const Report& report) {
  const Duration consensus =
      fill(totem.consensus, in_step(usual_srp.consensus, token, usual_srp.token));
  if (consensus < token) {
    report.refuse("totem.consensus",
                  "{} ms is less than token, which is {} ms, so healthy nodes "
                  "would be given up on; raise it, or remove it to have it derived",
                  show_time(consensus), show_time(token));
  }
  if (totem.join) require_below("totem.join", *totem.join, "consensus", consensus, report);
  fill(totem.join, usual_srp.join);
  fill(totem.merge, usual_srp.merge);
  fill(totem.fail_recv_const, usual_srp.fail_recv_const);
  fill(totem.fail_recv_timeout,
       std::max(usual_srp.fail_recv_timeout,
                in_step(usual_srp.fail_recv_timeout, token, usual_srp.token)));
}

// The ring would move these itself. Done here, the effective values are the ones that run.
void make_consistent(Config& config, const Config::Totem& given, Report& report) {
  const srp::Settings running = srp::consistent(srp_settings(config));
  const auto adopt = [&](const char* path, Config::Time Config::Totem::* timer, Duration value) {
    if ((given.*timer).value_or(value) != value) {
      report.warn(
          path, "{} ms does not suit the other timers, so {} is used; remove it to have it derived",
          show_time(*(given.*timer)), show_time(value));
    }
    config.totem.*timer = value;
  };
  adopt("totem.token_retransmit", &Config::Totem::token_retransmit, running.token_retransmit);
  adopt("totem.hold", &Config::Totem::hold, running.hold);
  adopt("totem.join", &Config::Totem::join, running.join);
  adopt("totem.consensus", &Config::Totem::consensus, running.consensus);
  adopt("totem.merge", &Config::Totem::merge, running.merge);
}

void settle_windows(Config::Totem& totem, Report& report) {
  const auto warn_if_small = [&](const char* path, Config::Count value, std::uint32_t usual) {
    if (value.value_or(usual) >= usual) return;
    report.warn(path,
                "{} throttles Rondo, whose default is {}; remove it unless the network "
                "drops bursts",
                *value, usual);
  };
  warn_if_small("totem.window_size", totem.window_size, usual_srp.window_size);
  warn_if_small("totem.max_messages", totem.max_messages, usual_srp.max_messages);
  fill(totem.window_size, usual_srp.window_size);
  fill(totem.max_messages, usual_srp.max_messages);
  fill(totem.accelerated_window, usual_srp.accelerated_window);
}

void settle_rrp_mode(Config& config, Report& report) {
  using Mode = Config::RrpMode;
  Config::Rrp& rrp = config.rrp;
  const std::size_t rings = config.rings.size();
  if (rrp.mode == Mode::active_passive) {
    const std::uint32_t copies = fill(rrp.copies, static_cast<std::uint32_t>(usual_rrp.copies));
    if (copies < rings) return;
    report.refuse("totem.rrp_mode",
                  "active-passive sends on {} rings and needs more than that, "
                  "but there are {}; add a ring, or choose active",
                  copies, rings);
  }
  if (std::exchange(rrp.copies, {})) {
    report.note("rondo.rrp_copies", "has no effect unless rrp_mode is active-passive");
  }
  if (rings == 1) {
    if (rrp.mode > Mode::none) report.note("totem.rrp_mode", "has no effect on one ring");
    rrp.mode = Mode::none;
  } else if (rrp.mode == Mode::none) {
    report.refuse("totem.rrp_mode",
                  "none is for one ring, but there are {}; choose active or "
                  "passive",
                  rings);
  } else if (rrp.mode == Mode::automatic) {
    rrp.mode = Mode::passive;
    report.note("totem.rrp_mode",
                "is not set, and is taken as passive, which alternates between "
                "the healthy rings");
  }
}

}  // namespace

void settle_timers(Config& config, Report& report) {
  Config::Totem& totem = config.totem;
  const Config::Totem given = totem;
  const Duration token = settle_token(config, report);
  settle_token_timers(totem, token, report);
  settle_membership_timers(totem, token, report);
  settle_windows(totem, report);
  fill(totem.seqno_unchanged_const, usual_srp.seqno_unchanged_const);
  fill(totem.seqno_unchanged_timeout, usual_srp.seqno_unchanged_timeout);
  fill(totem.miss_count_const, usual_srp.miss_count_const);
  fill(totem.reorder_allowance, usual_srp.reorder_allowance);
  require_below("rondo.reorder_allowance", *totem.reorder_allowance, "fail_recv_timeout",
                *totem.fail_recv_timeout, report);
  make_consistent(config, given, report);
}

void settle_rrp(Config& config, Report& report) {
  Config::Rrp& rrp = config.rrp;
  const Duration token = *config.totem.token;
  settle_rrp_mode(config, report);
  fill(rrp.token_expired_timeout, std::min(usual_rrp.token_expired_timeout, token / 4));
  require_below("totem.rrp_token_expired_timeout", *rrp.token_expired_timeout, "token", token,
                report);
  fill(rrp.problem_count_timeout, usual_rrp.problem_count_timeout);
  fill(rrp.problem_count_threshold, usual_rrp.problem_count_threshold);
  fill(rrp.problem_count_mcast_threshold, *rrp.problem_count_threshold *
                                              usual_rrp.problem_count_mcast_threshold /
                                              usual_rrp.problem_count_threshold);
  fill(rrp.autorecovery_check_timeout, usual_rrp.autorecovery_check_timeout);
}

srp::Settings srp_settings(const Config& config) {
  const Config::Totem& totem = config.totem;
  srp::Settings settings;
  settings.token = *totem.token;
  settings.token_retransmit = *totem.token_retransmit;
  settings.hold = *totem.hold;
  settings.join = *totem.join;
  settings.consensus = *totem.consensus;
  settings.merge = *totem.merge;
  settings.fail_recv_const = *totem.fail_recv_const;
  settings.fail_recv_timeout = *totem.fail_recv_timeout;
  settings.seqno_unchanged_const = *totem.seqno_unchanged_const;
  settings.seqno_unchanged_timeout = *totem.seqno_unchanged_timeout;
  settings.miss_count_const = *totem.miss_count_const;
  settings.reorder_allowance = *totem.reorder_allowance;
  settings.window_size = *totem.window_size;
  settings.max_messages = *totem.max_messages;
  settings.accelerated_window = *totem.accelerated_window;
  return settings;
}

rrp::Settings rrp_settings(const Config& config) {
  const Config::Rrp& rrp = config.rrp;
  rrp::Settings settings;
  if (rrp.mode == Config::RrpMode::active) settings.style = rrp::Style::active;
  if (rrp.mode == Config::RrpMode::passive) settings.style = rrp::Style::passive;
  if (rrp.mode == Config::RrpMode::active_passive) settings.style = rrp::Style::active_passive;
  settings.rings = config.rings.size();
  if (rrp.copies) settings.copies = *rrp.copies;
  settings.token_wait = rrp.token_wait == Config::TokenWait::strict ? rrp::TokenWait::strict
                                                                    : rrp::TokenWait::adaptive;
  settings.token_expired_timeout = *rrp.token_expired_timeout;
  settings.problem_count_timeout = *rrp.problem_count_timeout;
  settings.problem_count_threshold = *rrp.problem_count_threshold;
  settings.problem_count_mcast_threshold = *rrp.problem_count_mcast_threshold;
  settings.autorecovery_check_timeout = *rrp.autorecovery_check_timeout;
  return settings;
}

}  // namespace rondo::engine::config
