#include "clients/modbus/session.hpp"

#include <fmt/core.h>
#include <modbus/modbus.h>
#include <poll.h>
#include <sys/socket.h>

#include <condition_variable>
#include <future>
#include <utility>

#include "base/socket.hpp"
#include "clients/common/program.hpp"

namespace modbus {
namespace {

using Clock = std::chrono::steady_clock;

/// Transaction, protocol, length and unit.
constexpr std::size_t head_size = 7;
/// Function, first address, and count or value.
constexpr std::size_t fixed_size = head_size + 5;
/// One poll of a module carries all its relays, if they are asked for together.
constexpr std::size_t writes_at_once = 16;

/// The higher, the less is known of what has happened.
enum Exception : unsigned {
    none = 0,
    illegal_function = MODBUS_EXCEPTION_ILLEGAL_FUNCTION,
    illegal_address = MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS,
    illegal_value = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE,
    refused = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE,
    no_service = MODBUS_EXCEPTION_GATEWAY_PATH,
    not_good = MODBUS_EXCEPTION_GATEWAY_TARGET,
};

/// Each relay that is being set takes one of the service's places for commanding clients. The
/// masters together get this many, so that they cannot lock an operator out.
class Seat {
public:
    explicit Seat(Clock::time_point deadline) {
        std::unique_lock lock{mutex};
        held_ = freed.wait_until(lock, deadline, [] { return taken < writes_at_once; });
        taken += held_ ? 1 : 0;
    }
    Seat(const Seat&) = delete;
    ~Seat() {
        const std::lock_guard lock{mutex};
        taken -= held_ ? 1 : 0;
        freed.notify_one();
    }
    explicit operator bool() const { return held_; }

private:
    static inline std::mutex mutex;
    static inline std::condition_variable freed;
    static inline std::size_t taken = 0;
    bool held_;
};

/// What one written coil leads to.
struct Order {
    std::string target;
    std::string command;
    rtio::Arguments arguments;
};

class Session {
public:
    Session(int socket, const Gateway& gateway)
        : socket_{socket}, gateway_{gateway}, site_{gateway.run_dir} {
        modbus_set_socket(context_.get(), socket);
    }

    /// By the length in its header. libmodbus goes by the function instead, and loses its place in
    /// the stream after one that it does not know.
    bool receive() {
        pollfd readable{socket_, POLLIN, 0};
        request_ = {};
        // A master that gave up on a slow answer and left may since have written the opposite, on a
        // new connection.
        pollfd hung_up{socket_, POLLRDHUP, 0};
        if (std::exchange(has_written_, false) && poll(&hung_up, 1, 0) > 0) {
            return false;
        }
        if (poll(&readable, 1, -1) < 0 ||
            recv(socket_, request_.data(), head_size, MSG_WAITALL) != head_size) {
            return false;
        }
        size_ = head_size - 1 + word_at(4);
        return word_at(2) == 0 && size_ > head_size && size_ <= request_.size() &&
               std::cmp_equal(recv(socket_, &request_[head_size], size_ - head_size, MSG_WAITALL),
                              size_ - head_size);
    }

    bool answer() {
        if (const auto latest = gateway_.map(); latest != map_) {
            points_.clear();
            map_ = latest;
        }
        const auto first = static_cast<int>(word_at(head_size + 1));
        const Exception exception = carry_out(first, word_at(head_size + 3));
        if (exception != none) {
            // libmodbus adds 80h to the function, which must not carry.
            request_[head_size] &= 0x7FU;
            return modbus_reply_exception(context_.get(), request_.data(), exception) > 0;
        }
        // A mapping of just the addresses asked for, whichever the function.
        std::vector<std::uint8_t> bits{words_.begin(), words_.end()};
        const auto count = static_cast<int>(words_.size());
        modbus_mapping_t mapping{count,       first,       count,         first,
                                 count,       first,       count,         first,
                                 bits.data(), bits.data(), words_.data(), words_.data()};
        return modbus_reply(context_.get(), request_.data(), static_cast<int>(size_), &mapping) > 0;
    }

private:
    unsigned word_at(std::size_t offset) const {
        return request_[offset] << 8U | request_[offset + 1];
    }

    Exception carry_out(unsigned first, unsigned count) {
        words_.clear();
        const bool plain = size_ == fixed_size;
        const std::uint8_t function = request_[head_size];
        const bool writes =
            function == MODBUS_FC_WRITE_SINGLE_COIL || function == MODBUS_FC_WRITE_MULTIPLE_COILS;
        if (function == MODBUS_FC_READ_COILS || function == MODBUS_FC_READ_DISCRETE_INPUTS) {
            return plain && count >= 1 && count <= MODBUS_MAX_READ_BITS
                       ? read(function == MODBUS_FC_READ_COILS ? coil : discrete_input, first,
                              count)
                       : illegal_value;
        }
        if (function == MODBUS_FC_READ_INPUT_REGISTERS ||
            function == MODBUS_FC_READ_HOLDING_REGISTERS) {
            return plain && count >= 1 && count <= MODBUS_MAX_READ_REGISTERS
                       ? read(input_register, first, count)
                       : illegal_value;
        }
        if (!writes || !gateway_.allow_writes) {
            return illegal_function;
        }
        const std::size_t bytes = (count + 7) / 8;
        if (function == MODBUS_FC_WRITE_SINGLE_COIL && plain && (count == 0 || count == 0xFF00)) {
            words_.push_back(count != 0 ? 1 : 0);
        } else if (function == MODBUS_FC_WRITE_MULTIPLE_COILS && count <= MODBUS_MAX_WRITE_BITS &&
                   request_[fixed_size] == bytes && size_ == fixed_size + 1 + bytes) {
            for (unsigned bit = 0; bit < count; ++bit) {
                words_.push_back(request_[fixed_size + 1 + bit / 8] >> bit % 8 & 1U);
            }
        }
        return words_.empty() ? illegal_value : write(first);
    }

    /// Before any service has run, it is not known how far a whole bit set reaches.
    Exception check_addresses(Space space, unsigned first, std::size_t count) const {
        Exception worst = none;
        for (unsigned address = first; address < first + count; ++address) {
            if (map_->at(space, address) != nullptr) {
                continue;
            }
            if (map_->may_belong_to_unknown(space, address)) {
                return not_good;
            }
            worst = illegal_address;
        }
        return worst;
    }

    Exception read(Space space, unsigned first, unsigned count) {
        if (const Exception exception = check_addresses(space, first, count);
            exception != none && !(exception == illegal_address && gateway_.holes_read_zero &&
                                   first + count <= address_count)) {
            return exception;
        }
        values_.clear();
        for (unsigned address = first; address < first + count; ++address) {
            const Entry* const entry = map_->at(space, address);
            const std::optional<std::uint16_t> word =
                entry != nullptr ? word_of(*entry, address) : 0;
            if (!word) {
                return not_good;
            }
            words_.push_back(*word);
        }
        return none;
    }

    std::optional<std::uint16_t> word_of(const Entry& entry, unsigned address) {
        if (!entry.command.empty()) {
            return gateway_.buttons->read(host_, address);
        }
        const rtio::Value* const value = entry.info ? good_value_of(entry.info->point) : nullptr;
        if (entry.quality) {
            return value != nullptr;
        }
        if (value != nullptr) {
            return entry.word(*value, address - entry.address);
        }
        return entry.fallback ? std::optional{entry.fallback_word(address - entry.address)}
                              : std::nullopt;
    }

    /// Each point is read once for a request, so that a value and its quality belong together.
    const rtio::Value* good_value_of(const std::string& path) {
        const auto [value, is_new] = values_.try_emplace(path);
        try {
            if (is_new) {
                auto point = points_.find(path);
                point =
                    point != points_.end() ? point : points_.emplace(path, site_.point(path)).first;
                if (rtio::Reading now = point->second.read(); now.quality == rtio::Quality::good) {
                    value->second = std::move(now.value);
                }
            }
        } catch (const rtio::Error&) {
            // Without a service, or without that point, it is not good.
        }
        return value->second ? &*value->second : nullptr;
    }

    Exception check_writable(unsigned first) const {
        if (const Exception exception =
                map_->resolved() ? check_addresses(coil, first, words_.size()) : no_service) {
            return exception;
        }
        for (unsigned address = first; address < first + words_.size(); ++address) {
            const Entry& entry = *map_->at(coil, address);
            if (!entry.info || (!entry.info->writable && entry.command.empty())) {
                return illegal_address;
            }
        }
        return none;
    }

    std::vector<Order> orders_for(unsigned first) const {
        std::vector<Order> orders;
        for (unsigned address = first; address < first + words_.size(); ++address) {
            const Entry* const entry = map_->at(coil, address);
            const bool value = words_[address - first] != 0;
            if (entry != nullptr && !entry->command.empty()) {
                if (gateway_.buttons->write(host_, address, value)) {
                    orders.push_back(
                        {entry->path, entry->command, {{"by", "Modbus master " + host_}}});
                }
            } else if (entry != nullptr && entry->info) {
                orders.push_back({fmt::format("{}/{}", entry->info->point,
                                              entry->info->first_bit + address - entry->address),
                                  "set",
                                  {{"value", value ? "true" : "false"}}});
            }
        }
        return orders;
    }

    /// No relay moves unless every address of the request is one that can be written.
    Exception write(unsigned first) {
        if (const Exception exception = check_writable(first)) {
            // A press that has failed must not be made up for later, on an alarm that nobody has
            // seen.
            orders_for(first);
            return exception;
        }
        const std::vector<Order> orders = orders_for(first);
        has_written_ = true;
        const Clock::time_point deadline = Clock::now() + gateway_.write_timeout;
        Exception worst = none;
        for (std::size_t from = 0; from < orders.size() && worst == none; from += writes_at_once) {
            std::vector<std::future<Exception>> outcomes;
            for (std::size_t i = from; i < std::min(from + writes_at_once, orders.size()); ++i) {
                outcomes.push_back(std::async(std::launch::async, [this, &orders, i, deadline] {
                    return send(orders[i], deadline);
                }));
            }
            for (std::future<Exception>& outcome : outcomes) {
                worst = std::max(worst, outcome.get());
            }
        }
        return worst;
    }

    /// With a client of its own, so that an idle master holds no place among the service's clients.
    Exception send(const Order& order, Clock::time_point deadline) const {
        const Seat seat{deadline};
        const rtio::Reply reply =
            seat ? rtio::Client{gateway_.run_dir}.send(order.target, order.command, order.arguments,
                                                       deadline - Clock::now())
                 : rtio::Reply{rtio::Outcome::rejected, "other writes took all its time"};
        if (reply.ok()) {
            return none;
        }
        clients::log(fmt::format("{} {} {}: {}: {}", order.command, order.target,
                                 order.arguments[0].second, name_of(reply.outcome), reply.reason));
        return reply.no_service                              ? no_service
               : reply.outcome == rtio::Outcome::unconfirmed ? not_good
                                                             : refused;
    }

    int socket_;
    std::string host_ = rtio::base::numeric_host(socket_, getpeername);
    const Gateway& gateway_;
    rtio::Client site_;
    std::unique_ptr<modbus_t, void (*)(modbus_t*)> context_{modbus_new_tcp(nullptr, 0),
                                                            modbus_free};
    std::shared_ptr<const Map> map_;
    std::map<std::string, rtio::Point> points_;
    std::map<std::string, std::optional<rtio::Value>> values_;  ///< Of the present request.
    std::array<std::uint8_t, MODBUS_TCP_MAX_ADU_LENGTH> request_{};
    std::size_t size_ = 0;
    bool has_written_ = false;
    std::vector<std::uint16_t> words_;  ///< Read, or to be written; one for each address.
};

}  // namespace

void serve_master(int socket, const Gateway& gateway, const std::function<void()>& on_request) {
    Session session{socket, gateway};
    while (session.receive() && (on_request(), session.answer())) {
    }
}

}  // namespace modbus
