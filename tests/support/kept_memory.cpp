#include "tests/support/kept_memory.hpp"

#include <boost/interprocess/anonymous_shared_memory.hpp>

namespace test {

using namespace std::chrono_literals;
using rtiod::memory::Memory;

Memory& KeptMemory::begin_run(std::optional<Memory::Left> handed_over) {
    const auto bytes = [this] { return static_cast<std::byte*>(cells_.get_address()); };
    ledger_.emplace(file);
    auto recollection = ledger_->recollect(handed_over ? std::move(handed_over)
                                                       : Memory::read({bytes(), used_}, boot_));
    used_ = 0;
    had_gaps_ = recollection.has_gaps;
    // Only the pages that are touched are taken.
    cells_ = boost::interprocess::anonymous_shared_memory(std::size_t{1} << 29U);
    memory_.emplace(
        [this, bytes](std::size_t size) {
            return std::span{bytes() + std::exchange(used_, used_ + size), size};
        },
        boot_, std::move(recollection));
    memory_->set_batch(ledger_->batch());
    writing_.reset();
    has_failed_ = false;
    due_ = rtiod::long_ago;
    return *memory_;
}

void KeptMemory::cut_power(std::mt19937& random) {
    used_ = 0;
    boot_ = std::to_string(++boots_);
    if (!writing_ || random() % 4 == 0) {
        return;
    }
    std::string text = writing_->text;
    if (writing_->replaces) {
        file = text;
        return;
    }
    const std::size_t cut = random() % (text.size() + 1);
    // A file system may have made the file longer, and written only some of its blocks.
    random() % 2 == 0 ? text.resize(cut) : static_cast<void>(text.replace(0, cut, cut, '\0'));
    *file += text;
}

void KeptMemory::notice(rtiod::Time now) {
    if (memory_->take_news()) {
        due_ = std::min(due_,
                        writing_ || (has_failed_ && !ledger_->owes_receipt(*memory_)) ? due_ : now);
    }
}

std::optional<rtiod::memory::Receipt> KeptMemory::on_timer(rtiod::Time now, rtiod::Duration delay,
                                                           bool fails) {
    if (const auto written = std::exchange(writing_, std::nullopt)) {
        if (!fails) {
            file = written->replaces ? written->text : *file + written->text;
            bytes_written += written->text.size();
        } else if (file && file->ends_with('\n')) {
            // Once: the next run sets a file that stops short aside, and then leaves it alone.
            file->pop_back();
        }
        has_failed_ = fails;
        ledger_->on_written(!fails);
        const auto receipt = ledger_->take_receipt(fails ? EIO : 0);
        due_ = now + (fails && !ledger_->owes_receipt(*memory_) ? 5s : is_instant ? 0ms : 200ms);
        return receipt;
    }
    writing_ = ledger_->next_write(*memory_);
    due_ = writing_ ? now + (is_instant ? 0s : delay) : rtiod::never;
    return writing_ ? std::nullopt : ledger_->take_receipt(0);
}

}  // namespace test
