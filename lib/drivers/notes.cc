// SPDX-License-Identifier: GPL-3.0-or-later
#include "notes.h"
#include <gnuradio/logger.h>
#include <iostream>
#include <map>
#include <mutex>
#include <pthread.h>
#include <spdlog/sinks/base_sink.h>

namespace gr::zcnoma
{
namespace
{

constexpr size_t longest_thread_name = 15; // on Linux

//! The scheduler names each thread after its block, once start() has returned.
std::string this_thread()
{
    char name[longest_thread_name + 1] = "";
    pthread_getname_np(pthread_self(), name, sizeof name);
    return name;
}

class listener : public spdlog::sinks::base_sink<std::mutex>, public std::streambuf
{
public:
    driver_notes on(const basic_block& block)
    {
        const std::lock_guard lock(mutex_);
        const auto thread = block.name() + std::to_string(block.unique_id());
        auto& notes = d_by_thread[thread.substr(0, longest_thread_name)];
        // "ERROR thread[thread-per-block[3]: <block sink(7)>]: the cause"
        const auto mark = " " + block.identifier() + ">]: ";
        for (const auto& text : d_fatal)
            if (const auto at = text.find(mark); at != text.npos)
                notes.fatal = text.substr(at + mark.size());
        return notes;
    }

private:
    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string text(message.payload.data(), message.payload.size());
        if (message.logger_name == "thread_body_wrapper")
            d_fatal.push_back(text);
        else if (auto* notes = mine(); notes && message.level >= spdlog::level::warn)
            notes->warning = text;
    }
    void flush_() override {}

    std::streamsize xsputn(const char* text, std::streamsize size) override
    {
        if (std::string_view(text, size) == "sO") {
            const std::lock_guard lock(mutex_);
            if (auto* notes = mine())
                notes->overflows++;
        }
        return d_terminal->sputn(text, size);
    }
    int overflow(int c) override { return c == EOF ? 0 : d_terminal->sputc(c); }
    int sync() override { return d_terminal->pubsync(); }

    driver_notes* mine()
    {
        const auto found = d_by_thread.find(this_thread());
        return found == d_by_thread.end() ? nullptr : &found->second;
    }

    std::streambuf* const d_terminal = std::cerr.rdbuf();
    std::map<std::string, driver_notes> d_by_thread;
    std::vector<std::string> d_fatal;
};

} // namespace

driver_notes notes_on(const basic_block_sptr& block)
{
    static listener* const one = [] {
        auto* made = new listener; // never freed: std::cerr is in use until the very end
        logging::singleton().add_default_sink(spdlog::sink_ptr(made, [](auto*) {}));
        std::cerr.rdbuf(made);
        return made;
    }();
    return one->on(*block);
}

} // namespace gr::zcnoma
