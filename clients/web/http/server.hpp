// Accepts connections, up to a limit.
#pragma once

#include <list>

#include "clients/web/http/connection.hpp"

namespace web {

constexpr std::size_t max_connections = 256;

class Server {
public:
    /// `tls` is null for none.
    Server(Loop& loop, rtio::base::Fd listener, std::shared_ptr<Tls> tls, Handler handler);
    ~Server();

private:
    void accept();
    bool make_room();

    Loop& loop_;
    rtio::base::Fd listener_;
    std::shared_ptr<Tls> tls_;
    Handler handler_;
    std::list<std::shared_ptr<Connection>> connections_;
    Loop::Subscription accepting_;
    Loop::Subscription checking_;
};

}  // namespace web
