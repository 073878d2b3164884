// The browsers that follow one stream of server-sent events.
#pragma once

#include <functional>

#include "clients/web/http/message.hpp"

namespace web {

struct Listener {
    std::shared_ptr<Exchange> exchange;
    /// False once their login has ended.
    std::function<bool()> may_listen;
};

class Audience {
public:
    void add(Listener listener, const std::vector<Text>& opening) {
        for (const Text& text : opening) {
            listener.exchange->send(text);
        }
        listeners_.push_back(std::move(listener));
    }
    void send(const std::vector<Text>& texts) const {
        for (const Text& text : texts) {
            for (const Listener& listener : listeners_) {
                listener.exchange->send(text);
            }
        }
    }
    /// Drops those who have left, and hangs up on those who may no longer listen.
    void sift() {
        std::erase_if(listeners_, [](const Listener& listener) {
            if (listener.exchange->is_open() && !listener.may_listen()) {
                listener.exchange->close();
            }
            return !listener.exchange->is_open();
        });
    }
    std::size_t size() const { return listeners_.size(); }

private:
    std::vector<Listener> listeners_;
};

}  // namespace web
