// The master across a reload. It may be in the middle of a slot: the reply waits in the port.
#include "rtio/protocols/ipp/machine.hpp"

namespace rtiod::ipp {

bool Master::is_at_rest() const {
    return (!request_ || request_->sent != never) &&
           std::ranges::none_of(devices_, [](const Device& device) {
               return device.relays() != nullptr && device.relays()->storing();
           });
}

void Master::carry(Archive& archive, Time /*now*/) {
    RTIO_CARRY(archive, jobs_, job_, decoder_, frame_expires_, damage_counted_, slot_damaged_,
               flushed_in_, open_, flush_due_, request_, next_slot_, last_heard_, old_until_,
               after_urgent_turn_, turns_since_job_, turns_since_probe_, probes_,
               unanswered_probes_, last_poll_of_removed_);
    carry_dialect(archive);
    carry_discovered(archive);
    note_removed(archive);
    for (std::size_t index = 0; index < devices_.size(); ++index) {
        Device& device = devices_[index];
        const bool is_known = archive.group(std::to_string(device.address()), [&] {
            device.carry_floors(archive);
            archive.carry("tries", tries_[index]);
            bool is_cut_short = cut_short_ == &device;
            RTIO_CARRY(archive, is_cut_short);
            cut_short_ = is_cut_short ? &device : cut_short_;
            if (!archive.is_loading() || goes_on(device.address())) {
                device.carry(archive);
            }
        });
        if (!is_known) {
            device.last_poll = last_poll_of_removed_;
        }
    }
    if (archive.is_loading()) {
        drop_orphans();
    }
}

void Master::carry_dialect(Archive& archive) {
    Dialects dialects = decoder_.framing.dialects;
    bool is_settled = dialect_.has_value();
    RTIO_CARRY(archive, dialects, is_settled);
    if (!archive.is_loading()) {
        return;
    }
    if (is_settled && keep_allowed(dialects, config_.dialects)) {
        dialect_ = dialects[0];
        decoder_.framing.dialects = dialects;
    } else if (dialect_) {
        flush_due_ = flush_due_ || flushed_in_ != *dialect_;
        host_.set_dialect(dialect_->keys(), false);
    }
}

/// Their records are back, as far as there was room.
void Master::carry_discovered(Archive& archive) {
    struct Found {
        void carry(Archive& saved) {
            RTIO_CARRY(saved, address);
            saved.carry_named("type", type, device_types);
        }

        std::uint8_t address = 0;
        const DeviceType* type = nullptr;
    };
    std::vector<Found> discovered;
    for (const Device& device : devices_) {
        if (!device.listed()) {
            discovered.push_back({device.address(), device.type()});
        }
    }
    RTIO_CARRY(archive, discovered);
    if (!archive.is_loading() || discovered_ == nullptr) {
        return;
    }
    for (const auto& [address, type] : discovered) {
        const auto record = discovered_->find(std::to_string(address));
        if (record && find(address) != nullptr) {
            host_.alarms().remove(*discovered_, *record);
        } else if (record) {
            devices_.emplace_back(config_, address, type, host_, *record);
        }
    }
}

/// Such a device may come back within its floor: by discovery, or by the next reload.
void Master::note_removed(Archive& archive) {
    std::vector<std::uint8_t> addresses;
    std::vector<Time> polls;
    for (const Device& device : devices_) {
        addresses.push_back(device.address());
        polls.push_back(device.last_poll);
    }
    RTIO_CARRY(archive, addresses, polls);
    for (std::size_t index = 0; index < addresses.size(); ++index) {
        if (find(addresses[index]) == nullptr) {
            last_poll_of_removed_ = std::max(last_poll_of_removed_, polls.at(index));
        }
    }
}

bool Master::goes_on(std::uint8_t address) const {
    const Device* device = find(address);
    return device != nullptr && host_.alarms().row(device->record()).inherited;
}

/// Ends what was meant for a device that the site file has changed or removed.
void Master::drop_orphans() {
    const auto is_orphan = [this](std::uint8_t address) {
        return address != broadcast && !goes_on(address);
    };
    remove_where(jobs_, [&](const Job& job) {
        if (is_orphan(job.address)) {
            host_.reject(job.ticket, reason_reloaded);
        }
        return is_orphan(job.address);
    });
    const bool probes_on = request_ && request_->purpose == Purpose::probe && is_discovering() &&
                           find(request_->address) == nullptr;
    if (request_ && is_orphan(request_->address) && !probes_on) {
        request_->awaited = false;
        end_job(Outcome::unconfirmed, reason_reloaded);
    }
    if (open_ && devices_.empty() && !is_discovering()) {
        host_.set_up(false);
    }
}

}  // namespace rtiod::ipp
