#include "shm/command.hpp"

#include <cstring>

namespace rtio::shm {

std::string encode(const Request& request) {
    std::string message;
    message.append(reinterpret_cast<const char*>(&request.id), sizeof request.id);
    message.append(reinterpret_cast<const char*>(&request.deadline_ns), sizeof request.deadline_ns);
    message.append(request.target).append(1, '\0').append(request.command).append(1, '\0');
    for (const auto& [key, value] : request.arguments()) {
        message.append(key).append(1, '\0').append(value).append(1, '\0');
    }
    return message;
}

std::optional<Request> decode_request(std::span<const char> message) {
    Request request;
    constexpr std::size_t head_size = sizeof request.id + sizeof request.deadline_ns;
    if (message.size() <= head_size) {
        return std::nullopt;
    }
    std::memcpy(&request.id, message.data(), sizeof request.id);
    std::memcpy(&request.deadline_ns, &message[sizeof request.id], sizeof request.deadline_ns);

    std::string_view rest{&message[head_size], message.size() - head_size};
    const auto take = [&rest](std::string_view& word) {
        const std::size_t end = rest.find('\0');
        word = rest.substr(0, end);
        rest.remove_prefix(end == std::string_view::npos ? 0 : end + 1);
        return end != std::string_view::npos;
    };
    if (!take(request.target) || !take(request.command)) {
        return std::nullopt;
    }
    while (!rest.empty()) {
        if (request.argument_count == max_arguments) {
            return std::nullopt;
        }
        KeyValue& argument = request.argument_store[request.argument_count++];
        if (!take(argument.key) || !take(argument.value)) {
            return std::nullopt;
        }
    }
    return request;
}

}  // namespace rtio::shm
