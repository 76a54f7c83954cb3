#include "core/sample/row_sharing.h"

#include <algorithm>
#include <chrono>
#include <exception>
#include <utility>

#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr double kSecondsBetweenReports = 0.005;

bool is_divisible(const Problem& problem, bool is_gradient) {
  const auto allows = [](const IntegrandPtr& f) { return !f || f->division() != Division::kWhole; };
  return is_gradient ? allows(problem.gradient) : allows(problem.first) && allows(problem.second);
}

Index next_open_row(const Worksheet& sheet, Index row) {
  while (row < sheet.state.size() && sheet.state[row] >= Worksheet::kDone) ++row;
  return row;
}

}  // namespace

void RowSharing::open(Index index) {
  Block block(problem_, stage_, index);
  block.draw();
  Worksheet sheet = block.blank_sheet();
  ledger_.shelf.fetch(block.label(), sheet);
  block.shelve(ledger_.shelf, sheet);
  Vector excusable = block.excusable();
  const Index sent = next_open_row(sheet, 0);
  open_.push_back({std::move(block), std::move(sheet), std::move(excusable), sent});
}

Record RowSharing::cut_piece(Open& from, Index most) const {
  const Worksheet& sheet = from.sheet;
  const bool is_whole = !is_divisible(problem_, stage_.is_gradient);
  const Index first = is_whole ? 0 : from.sent;
  const Index n = std::min(is_whole ? sheet.state.size() : most, sheet.state.size() - first);
  from.sent = next_open_row(sheet, first + n);
  return from.block.label()
      .save()
      .set("first", first)
      .set("key", save_key(from.block.call_key()))
      .set("place", (sheet.state.head(first).array() != Worksheet::kNotNeeded).count())
      .set("is_gradient", stage_.is_gradient)
      .set("pace", ledger_.pace.seconds_per_point())
      .set("x", Matrix(from.block.batch.draws.x.middleRows(first, n)))
      .set("excusable", Vector(from.excusable.segment(first, n)))
      .set("raw", Matrix(sheet.raw.middleRows(first, n)))
      .set("state", Vector(sheet.state.segment(first, n)));
}

Index RowSharing::run(Index first, Index end, const std::function<bool(Index)>& is_wanted,
                      const std::function<void()>& poll,
                      const std::function<void(Block&)>& deliver) {
  Index next = first;
  // The first open block with rows to send, or else a new one. Null if there is none.
  const auto unsent = [&]() -> Open* {
    for (Open& one : open_) {
      if (one.sent < one.block.rows()) return &one;
    }
    while (next < end) {
      if (next > first && !is_wanted(next)) {
        end = next;
        break;
      }
      open(next++);
      if (open_.back().sent < open_.back().block.rows()) return &open_.back();
    }
    return nullptr;
  };
  const auto send_task = [&] {
    if (unsent() == nullptr) return false;
    Index left = (end - next) * stage_.size / stage_.parts;
    for (const Open& one : open_) left += one.block.rows() - one.sent;
    Index room = workers_.room.call({left, ledger_.pace.seconds_per_point()}).count();
    if (room <= 0) return false;
    Record pieces = Record::list();
    for (Open* from = nullptr; room > 0 && (from = unsent()) != nullptr;) {
      Record piece = cut_piece(*from, room);
      room -= piece["x"].matrix().rows();
      pieces.push(std::move(piece));
    }
    workers_.send.call({pieces});
    return true;
  };
  const auto is_ready = [&](const Open& one) {
    Worksheet sheet = one.sheet;
    ledger_.shelf.fetch(one.block.label(), sheet);
    return sheet.is_complete();
  };

  while (next < end || !open_.empty()) {
    poll();
    while (send_task()) {
    }
    if (!open_.empty() && !is_ready(open_.front()))
      shelve_pieces(workers_.receive.call({}), ledger_);
    for (; !open_.empty() && is_ready(open_.front()); open_.pop_front()) {
      Block& block = open_.front().block;
      block.is_logged = ledger_.log.is_open();
      block.evaluate(nullptr, {}, &ledger_);
      block.weigh();
      deliver(block);
    }
  }
  return next;
}

// Results that are marked `is_interim` come before the last, for a host that can pass them on.
void evaluate_piece(const Problem& problem, const Record& piece,
                    const std::function<void(Record)>& emit) {
  Worksheet sheet = Worksheet::load(piece);
  const Index before = sheet.paid();
  Pace pace;
  pace.expect(piece["pace"].number());
  const Call call{load_key(piece["key"]),
                  {},
                  [&] { return piece["excusable"].vector(); },
                  piece["place"].count()};
  using Clock = std::chrono::steady_clock;
  const auto seconds_since = [](Clock::time_point time) {
    return std::chrono::duration<double>(Clock::now() - time).count();
  };
  const auto result = [&] {
    return sheet.save_into(Shelf::Label::load(piece).save().set("first", piece["first"]));
  };
  const Clock::time_point started = Clock::now();
  Clock::time_point reported = started;
  const auto report = [&] {
    if (seconds_since(reported) < kSecondsBetweenReports) return;
    emit(result().set("is_interim", true));
    reported = Clock::now();
  };
  std::exception_ptr failure;
  try {
    fill_in(sheet, problem, piece["x"].matrix(), call,
            {piece["is_gradient"].flag(), &pace, report});
  } catch (...) {
    failure = std::current_exception();
  }
  emit(result().set("points", sheet.paid() - before).set("seconds", seconds_since(started)));
  if (failure) std::rethrow_exception(failure);
}

void shelve_pieces(const Record& results, Ledger& ledger) {
  for (const Record& result : results.items()) {
    ledger.shelf.put_rows(Shelf::Label::load(result), result["first"].count(),
                          Worksheet::load(result));
    ledger.pace.observe(result["points"].count_or(0), result["seconds"].number_or(0));
  }
}

}  // namespace convexis
